"""Set MAAPO beside strong baselines, and print the tables of docs/baselines.md.

    python -m benchmarks.baselines cec OUT [--runs N]
    python -m benchmarks.baselines thresholding OUT IMAGES

IMAGES is a folder with the paper's three images. Runs are kept in OUT, so a command that is
interrupted resumes.
"""

import argparse
from pathlib import Path
from statistics import fmean

from benchmarks.paper import IMAGES, print_table
from maapo.io import read_image
from maapo.study_api import benchmark, compare


def cec(out: Path, runs: int) -> None:
    names = ["maapo", "jso", "l-shade", "cma-es", "random"]
    study = benchmark(optimizers=names, runs=runs, out=out, jobs=None)
    for name in "friedman", "pairwise", "means":
        table = study.tables[name]
        print_table([column.title for column in table.columns], table.shown())


def thresholding(out: Path, folder: Path) -> None:
    """Each band is a problem of its own, so that a hit rate is that of single searches."""
    images = [read_image(folder / name) for name in IMAGES]
    bands = [image.pixels[..., band] for image in images for band in range(3)]
    studies = {
        "many": (["otsu", "kapur"], [12, 20, 32], ["maapo", "maapo-ls"], 10),
        "two-d": (["kapur-2d"], [2, 4, 8], ["maapo", "maapo-ls", "de", "l-shade"], 2),
    }
    for name, (criteria, counts, optimizers, runs) in studies.items():
        study = compare(
            bands, optimizers, counts, criteria, runs, 100_000, out=out / name, jobs=None
        )
        rows = []
        for optimizer in optimizers:
            own = [run for run in study.runs if run["optimizer"] == optimizer]
            groups = ([run for run in own if run["k"] == k] for k in counts)
            milliseconds = 1000 * fmean(run["seconds"] for run in own)
            rows.append([optimizer, *map(_hits_and_gap, groups), f"{milliseconds:.0f} ms"])
        print_table(["optimizer", *(f"k = {k}" for k in counts), "time"], rows)


def _hits_and_gap(runs: list[dict]) -> str:
    hits, gap = sum(run["hit"] for run in runs), fmean(run["gap"] for run in runs)
    return f"{hits} of {len(runs)} ({gap:.1e})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Set MAAPO beside strong baselines.")
    commands = parser.add_subparsers(dest="study", required=True)
    for command in ("cec", "thresholding"):
        commands.add_parser(command).add_argument("out", type=Path)
    commands.choices["thresholding"].add_argument("images", type=Path)
    commands.choices["cec"].add_argument("--runs", type=int, default=51)
    arguments = parser.parse_args()
    if arguments.study == "cec":
        cec(arguments.out, arguments.runs)
    else:
        thresholding(arguments.out, arguments.images)
