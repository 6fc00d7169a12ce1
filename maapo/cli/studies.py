"""What ``maapo compare`` and ``maapo benchmark`` share."""

import argparse
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Any

from maapo._util.errors import MaapoError
from maapo._util.text import counted, one_line
from maapo.cli import INTERRUPTED
from maapo.cli.executors import add_executor_options
from maapo.cli.options import add_csv_option

if TYPE_CHECKING:
    from maapo.study.design import Study
    from maapo.study.images import Comparison
    from maapo.study.runs_file import RunsFile
    from maapo.study.tables import Tables

_BAR: dict[str, Any] = {"leave": False, "disable": None, "smoothing": 0}  # on a terminal only


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def numbers(text: str) -> list[int]:
    """Read ``1,4-7``."""
    found: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,3})\s*(?:-\s*(\d{1,3})\s*)?", part)
        span = match and range(int(match[1]), int(match[2] or match[1]) + 1)
        if not span:
            raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers, such as 1,4-7")
        found += span
    return found


def add_study_options(
    parser: argparse.ArgumentParser, optimizers: Sequence[str], runs: int, evaluations: int
) -> None:
    group = parser.add_argument_group("the study")
    group.add_argument(
        "--optimizers",
        type=names,
        default=list(optimizers),
        metavar="A,B",
        help="names, all, or your own function as mine.py:search; options follow a name, as in "
        "maapo:epsilon=0.1:m_max=8 "
        f"(default: {', '.join(optimizers)})",
    )
    for flag, default, meaning in (
        ("--runs", runs, "runs of each optimizer on each problem"),
        ("--evaluations", evaluations, "the budget of one search"),
        ("--population", 100, "candidates in a population"),
        ("--seed", 0, "the study's seed, from which every run's follows"),
    ):
        group.add_argument(
            flag, type=int, default=default, metavar="N", help=f"{meaning} (default: {default:,})"
        )
    group.add_argument(
        "--against",
        metavar="A",
        help="the optimizer to test the others against (default: the first)",
    )
    group.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write runs, tables and report.html here; runs that it already holds are reused",
    )
    group.add_argument(
        "--from",
        dest="from_csv",
        metavar="CSV",
        help="add runs made elsewhere, with the columns optimizer, problem, run and value",
    )
    group.add_argument(
        "--figures",
        type=names,
        default=[],
        metavar="svg,pdf",
        help="with --out, also write every figure in these formats",
    )
    add_csv_option(parser)
    add_executor_options(parser)


def study_options(arguments: argparse.Namespace) -> dict[str, Any]:
    from maapo.study.specs import parse_specs

    options = {n: getattr(arguments, n) for n in ("runs", "population", "evaluations", "seed")}
    return options | {"optimizers": parse_specs(arguments.optimizers, allow_files=True)}


def check_outputs(arguments: argparse.Namespace) -> "RunsFile | None":
    """Refuse figures that cannot be written, and read the file of ``--from``."""
    from maapo.study.runs_file import read_runs_file

    if arguments.figures:
        from maapo.plots.study_vector import checked_formats

        if not arguments.out:
            raise MaapoError("--figures needs --out.")
        checked_formats(arguments.figures)
    return read_runs_file(arguments.from_csv, arguments.out) if arguments.from_csv else None


def run_study(
    arguments: argparse.Namespace, study: "Study", comparison: "Comparison | None" = None
) -> int:
    """Ctrl+C ends the study with the leaderboard of its finished runs."""
    from maapo.parallel import open_executor
    from maapo.study.execution import Execution

    folder, file = arguments.out, check_outputs(arguments)
    execution = Execution(study, comparison, folder, file, arguments.against)
    # What only the summary needs takes a second to import, so it loads while the workers work.
    summary = "maapo.study_api" if folder else "maapo.study.tables"
    loading = Thread(target=import_module, args=[summary], daemon=True)
    interrupted = False
    try:
        with open_executor(arguments.jobs, arguments.scheduler) as executor:
            if executor.workers > 1:
                loading.start()
            print(execution.status(), file=sys.stderr)
            execution.run(executor, _progress)
    except KeyboardInterrupt:
        if not execution.trials:
            raise
        interrupted = True
        kept = f"Stopped with {len(execution.trials):,} of {counted(study.size, 'run')} finished."
        advice = "The same command resumes." if folder else "With --out, a study can be resumed."
        print(kept, advice, file=sys.stderr)
    if loading.is_alive():
        loading.join()
    report(arguments, execution.tables(), save=not interrupted)
    if interrupted:
        return INTERRUPTED
    return 1 if execution.failures else 0


def report(arguments: argparse.Namespace, tables: "Tables", save: bool = True) -> None:
    """Write the study's files if there is a folder for them, and print its summary."""
    from maapo.study.verdict import verdict

    folder = arguments.out
    if folder and save:
        from maapo.study_api import StudyResult

        files = StudyResult(tables).save(folder, figures=arguments.figures, csv=arguments.csv)
        print(f"Wrote {counted(len(files), 'file')} to {one_line(str(folder))}.", file=sys.stderr)
    for note in tables.notes():
        print(one_line(note), file=sys.stderr)
    # With no folder to keep them, each problem's own figures would otherwise be lost.
    details = [tables.results()] if len(tables.rankings.problems) > 1 and not folder else []
    for table in (*details, tables.leaderboard(), tables.agreement()):
        if table.rows:
            print(repr(table), end="\n\n")
    print(one_line(verdict(tables.rankings)))


def _progress(steps: Iterator[Any], title: str, count: int) -> Iterable[Any]:
    from tqdm import tqdm

    return tqdm(steps, title, count, **_BAR)
