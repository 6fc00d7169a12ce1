"""Rerun the MAAPO paper's two studies, and print the tables of docs/paper.md.

    python -m benchmarks.paper cec OUT
    python -m benchmarks.paper settings OUT
    python -m benchmarks.paper times OUT
    python -m benchmarks.paper thresholding OUT IMAGES

IMAGES is a folder with parrots.png, owls.jpg and horses.jpg. Runs are kept in OUT, so a command
that is interrupted resumes. Published figures are from Wang, Snášel, Mirjalili and Pan, Artificial
Intelligence Review 58, 324 (2025); paper_thresholds.csv has the thresholds of its Tables 8 to 10.
"""

import argparse
import contextlib
import csv
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import maapo
from maapo.cli import main as command
from maapo.parallel import open_executor
from maapo.pipeline.result import Thresholds
from maapo.pipeline.selection import select
from maapo.pipeline.settings import Settings
from maapo.study.cec import SUITES, benchmark_study
from maapo.study.images import Comparison, Thresholding
from maapo.study.journal import Journal
from maapo.study.paper import compare_with_paper
from maapo.study.rankings import Rankings, hit_rate, representative_run
from maapo.study.runner import run_trials
from maapo.study.specs import OptimizerSpec
from maapo.study.statistics import friedman
from maapo.study.tables import Tables
from maapo.study_api import benchmark
from maapo.thresholding import assess

FUNCTIONS = SUITES["cec2017"].functions
PROTOZOA = ["maapo", "apo", "fdb-apo", "dfdb-apo", "rfdb-apo", "ms-apo"]
# Section 4.5: the Friedman rank, and MAAPO's wins, draws and losses as counted in Table 6.
PUBLISHED = {
    "maapo": (3.35, ""),
    "maquatre": (3.37, "10/10/10"),
    "apo": (3.55, "8/22/0"),
    "de": (4.43, "19/7/4"),
    "aro": (5.25, "21/7/2"),
    "fpa": (6.90, "22/6/2"),
    "ppso": (7.10, "21/3/6"),
    "igwo": (7.32, "24/4/2"),
    "goa": (7.95, "26/2/2"),
    "aoo": (9.03, "25/5/0"),
    "pso": (9.35, "25/3/2"),
    "gwo": (10.60, "30/0/0"),
    "sga": (12.80, "30/0/0"),
}
ABLATIONS = [  # Tables 2 and 5
    ("apo", "fdb-apo", "16/10/4"),
    ("apo", "dfdb-apo", "17/5/8"),
    ("apo", "rfdb-apo", "0/27/3"),
    ("maapo", "ms-apo", "5/25/0"),
    ("maapo", "rfdb-apo", "5/25/0"),
    ("maapo", "apo", "8/22/0"),
]
EPSILONS = {  # Table 3: average ranks, with two membranes
    f"maapo:m_min=2:m_max=2:epsilon={epsilon}": (epsilon, rank)
    for epsilon, rank in zip(
        ("1", "0.1", "0.01", "0.001", "0.0001", "0.00001", "0"),
        (4.85, 4.13, 3.80, 3.63, 3.60, 4.30, 3.68),
        strict=True,
    )
}
MEMBRANES = {  # Table 4
    "maapo:m_min=1:m_max=1": ("1", 4.12),
    "maapo:m_min=2:m_max=2": ("2", 3.45),
    "maapo:m_min=4:m_max=4": ("4", 3.58),
    "maapo:m_min=8:m_max=8": ("8", 3.52),
    "maapo": ("2 to 4", 3.08),
    "maapo:m_max=8": ("2 to 8", 3.25),
}
SECONDS = {  # Table 7
    "maapo": 1.38,
    "apo": 0.81,
    "gwo": 0.79,
    "igwo": 1.20,
    "pso": 0.18,
    "ppso": 2.93,
    "de": 0.84,
    "aro": 1.07,
    "fpa": 1.29,
    "goa": 0.99,
    "maquatre": 0.63,
    "sga": 0.23,
    "aoo": 1.14,
}
IMAGES = ["parrots.png", "owls.jpg", "horses.jpg"]
CRITERIA = ["otsu", "kapur-paper"]
EIGHT = ["maapo", "apo", "gwo", "pso", "de", "maquatre", "sga", "aoo"]


def cec(out: Path, other_runs: int) -> None:
    others = [name for name in PUBLISHED if name not in PROTOZOA]
    for names, runs in ((PROTOZOA, 51), (others, other_runs)):
        _run("benchmark", "--optimizers", ",".join(names), "--runs", runs, "--out", out)
    trials = Journal(out, benchmark_study(FUNCTIONS, ["all"])).trials.values()
    kept = [t for t in trials if t.identity.optimizer in PROTOZOA or t.identity.run <= other_runs]

    table6 = Rankings(benchmark_study(FUNCTIONS, PUBLISHED), kept)
    first, cells = table6.specs[0], list(compare_with_paper(table6))
    print_table(
        [
            "optimizer",
            "runs",
            "our rank",
            "the paper's",
            "our +/=/−",
            "the paper's",
        ],
        (
            [
                c.label,
                len(table6.runs(c)) // len(FUNCTIONS),
                f"{table6.rank(c):.2f}",
                f"{PUBLISHED[c.key][0]:.2f}",
                "" if c == first else _tally(table6, first, c),
                PUBLISHED[c.key][1],
            ]
            for c in table6.order
        ),
    )
    agreement = Tables(table6, first).agreement()
    print_table([column.title for column in agreement.columns], agreement.shown())
    print(agreement.note, end="\n\n")
    print_table(
        ["optimizer", "function", "our mean error", "the paper's"],
        (
            [cell.spec.label, cell.function.label]
            + [f"{side.mean:.3g} ± {side.deviation:.3g}" for side in (cell.ours, cell.published)]
            for cell in cells
            if cell.spec.key in ("maapo", "apo") and not cell.agrees
        ),
    )
    family = Rankings(benchmark_study(FUNCTIONS, PROTOZOA), kept)
    pairs = [(OptimizerSpec(a), OptimizerSpec(b), published) for a, b, published in ABLATIONS]
    print_table(
        ["pair", "our +/=/−", "the paper's"],
        ([f"{a.label} against {b.label}", _tally(family, a, b), text] for a, b, text in pairs),
    )
    print_table(["optimizer", "rank"], ([c.label, f"{family.rank(c):.2f}"] for c in family.order))


def settings(out: Path, runs: int) -> None:
    for title, published in ("ε", EPSILONS), ("membranes", MEMBRANES):
        _run("benchmark", "--optimizers", ",".join(published), "--runs", runs, "--out", out)
        study = benchmark_study(FUNCTIONS, published, runs=runs)
        ranks = Rankings(study, Journal(out, study).trials.values())
        assert ranks.friedman
        print_table(
            [title, *(name for name, _ in published.values())],
            [
                ["our rank", *(f"{ranks.rank(spec):.2f}" for spec in study.specs)],
                ["the paper's", *(f"{rank:.2f}" for _, rank in published.values())],
            ],
        )
        differing = [
            (a.label, b.label) for (a, b), t in ranks.pairwise.items() if t.holm_sign != "="
        ]
        print(f"Friedman's p = {ranks.friedman.p:.3g}; pairs that differ: {differing}\n")


def times(out: Path, runs: int) -> None:
    made = benchmark(optimizers=SECONDS.keys(), runs=runs, out=out).runs
    ours = {n: np.mean([run["seconds"] for run in made if run["optimizer"] == n]) for n in SECONDS}
    print_table(
        ["time / APO's", *map(str.upper, SECONDS)],
        (
            [source, *(f"{seconds[name] / seconds['apo']:.2f}" for name in SECONDS)]
            for source, seconds in (("ours", ours), ("the paper's", SECONDS))
        ),
    )
    print(f"APO took {ours['apo']:.2f} s a run.")


def thresholding(out: Path, folder: Path) -> None:
    files = [folder / name for name in IMAGES]
    (plain, unsorted), (tidy, sorted_) = (_compare(out, files, sort) for sort in (False, True))
    print_table(
        [
            "optimizer",
            "runs, unsorted",
            "runs, sorted",
            "bands, unsorted",
            "bands, sorted",
            "best of 20, unsorted",
            "rank, unsorted",
            "rank, sorted",
        ],
        (
            [
                c.label,
                *(f"{hit_rate(side.runs(c)):.1%}" for side in (unsorted, sorted_)),
                f"{_band_hit_rate(plain, unsorted, c):.1%}",
                f"{_band_hit_rate(tidy, sorted_, c):.1%}",
                f"{sum(hit_rate(unsorted.runs(c, p)) > 0 for p in unsorted.problems)} of 24",
                *(f"{side.rank(c):.2f}" for side in (unsorted, sorted_)),
            ]
            for c in unsorted.specs
        ),
    )

    first, problems = sorted_.specs[0], tidy.problems.values()
    rows = []
    for criterion in CRITERIA:
        groups = [
            [p for p in problems if (p.settings.criterion, p.settings.k) == (criterion, k)]
            for k in range(4, 8)
        ]
        runs = ([t for p in group for t in sorted_.runs(first, p)] for group in groups)
        rows.append([criterion, *(f"{round(hit_rate(r) * len(r))} of {len(r)}" for r in runs)])
    print_table(["MAAPO, sorted", *(f"k = {k}" for k in range(4, 8))], rows)

    rows = []
    for criterion in CRITERIA:  # Tables 11 and 12: ranks by the metrics of the best of 20 runs
        chosen = [p for p in plain.problems.values() if p.settings.criterion == criterion]
        best = [
            [
                plain.mean_quality([(p, representative_run(unsorted.runs(c, p), best=True))])
                for c in unsorted.specs
            ]
            for p in chosen
        ]
        for index, metric in enumerate(("PSNR", "SSIM", "FSIM")):
            ranking = friedman(-np.array(best)[:, :, index])
            p_value = "" if ranking.p is None else f"{ranking.p:.2g}"
            rows.append([criterion, metric, *(f"{rank:.2f}" for rank in ranking.ranks), p_value])
    print_table(["criterion", "metric", *(c.label for c in unsorted.specs), "p"], rows)
    _published_thresholds(plain, unsorted)

    horses = [maapo.segment(files[2], 4, name, "exact") for name in ("kapur-paper", "kapur")]
    print_table(
        ["horses, k = 4", "red thresholds", "pixels in the first class", "PSNR"],
        (
            [
                r.settings.criterion,
                " ".join(map(str, r.thresholds[0])),
                f"{r.classes[0][0].pixels:,}",
                f"{r.psnr:.3f}",
            ]
            for r in horses
        ),
    )


def _compare(out: Path, files: Sequence[Path], sort: bool) -> tuple[Comparison, Rankings]:
    folder = out / ("sorted" if sort else "unsorted")
    options = ["--criteria", ",".join(CRITERIA), "-k", "4-7", "--optimizers", ",".join(EIGHT)]
    options += ["--evaluations", "100000", *([] if sort else ["--unsorted"])]
    _run("compare", *files, *options, "--out", folder)
    selections = [select(file, Settings()) for file in files]
    comparison = Comparison(
        selections, EIGHT, criteria=CRITERIA, counts=range(4, 8), sort=sort, evaluations=100_000
    )
    rankings = Rankings(comparison.study, Journal(folder, comparison.study).trials.values())
    entries = [(c, p) for c in rankings.specs for p in rankings.problems]
    best = [representative_run(rankings.runs(*entry), best=True) for entry in entries]
    with open_executor(1) as executor:
        list(comparison.measure(comparison.unmeasured(best), executor))
    return comparison, rankings


def _band_hits(problem: Thresholding, solutions: Iterable[Thresholds]) -> np.ndarray:
    """Whether each band, a column, is at its optimum in each solution, a row."""
    pairs = (zip(problem.histograms, solution, strict=True) for solution in solutions)
    return np.array([[assess(h, problem.settings, t).optimal for h, t in row] for row in pairs])


def _band_hit_rate(comparison: Comparison, rankings: Rankings, spec: OptimizerSpec) -> float:
    hits = [
        _band_hits(problem, (trial.solution for trial in rankings.runs(spec, problem)))
        for problem in comparison.problems.values()
    ]
    return float(np.mean(hits))


def _published_thresholds(comparison: Comparison, full: Rankings) -> None:
    """On how many bands the best of 20 runs is the optimum: in the paper, and at two budgets."""
    printed: dict[tuple[object, ...], list[Thresholds]] = defaultdict(list)
    with open(Path(__file__).with_name("paper_thresholds.csv"), encoding="utf-8") as file:
        for row in csv.DictReader(file):
            bands = tuple(tuple(map(int, row[band].split())) for band in ("red", "green", "blue"))
            printed[row["image"], row["criterion"], int(row["k"]), row["optimizer"]].append(bands)
    problems = comparison.problems.values()
    short = replace(full.study, evaluations=10_000)
    with open_executor() as executor:
        tenth = Rankings(short, run_trials(short, executor))

    def optimal(problem: Thresholding, spec: OptimizerSpec, ours: Rankings | None) -> int:
        if ours:
            solutions = [trial.solution for trial in ours.runs(spec, problem)]
        else:
            settings = problem.settings
            solutions = printed[problem.image, settings.criterion, settings.k, spec.key]
        return int(_band_hits(problem, solutions).any(axis=0).sum())

    sources = {"the paper": None, "ours, 100,000": full, "ours, 10,000": tenth}
    rows = []
    for criterion, (source, ours) in product(CRITERIA, sources.items()):
        chosen = [problem for problem in problems if problem.settings.criterion == criterion]
        counts = (sum(optimal(p, c, ours) for p in chosen) for c in full.specs)
        rows.append([criterion, source, *counts])
    print_table(["criterion", "optimal bands of 36", *(c.label for c in full.specs)], rows)


def _run(*words: object) -> None:
    with contextlib.redirect_stdout(sys.stderr):
        if status := command(list(map(str, words))):
            raise SystemExit(status)


def _tally(rankings: Rankings, first: OptimizerSpec, second: OptimizerSpec) -> str:
    return "/".join(map(str, rankings.tally(first, second)))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, row)), "|")
    print()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Rerun the MAAPO paper's studies.")
    studies = parser.add_subparsers(dest="study", required=True)
    on_functions = {"cec": cec, "settings": settings, "times": times}
    for name in (*on_functions, "thresholding"):
        studies.add_parser(name).add_argument("out", type=Path)
    studies.choices["thresholding"].add_argument("images", type=Path)
    for name in on_functions:
        studies.choices[name].add_argument(
            "--runs", type=int, default=51, help="in cec, APO's family always runs 51 times"
        )
    arguments = parser.parse_args()
    if arguments.study in on_functions:
        on_functions[arguments.study](arguments.out, arguments.runs)
    else:
        thresholding(arguments.out, arguments.images)
