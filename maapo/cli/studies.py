"""What ``maapo compare`` and ``maapo benchmark`` share."""

import argparse
import re
import sys
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Any

from maapo._util.errors import MaapoError
from maapo._util.storage import write_file
from maapo._util.text import counted, one_line
from maapo.cli import INTERRUPTED
from maapo.cli.executors import add_executor_options

if TYPE_CHECKING:
    from maapo.parallel import Executor
    from maapo.study.design import Study, Trial
    from maapo.study.images import Comparison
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
        help="names, or all; options follow a name, as in maapo,maapo:epsilon=0.1:m_max=8 "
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
    add_executor_options(parser)


def study_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        name: getattr(arguments, name) for name in ("runs", "population", "evaluations", "seed")
    }


def run_study(
    arguments: argparse.Namespace, study: "Study", comparison: "Comparison | None" = None
) -> int:
    """Ctrl-C ends the study with the leaderboard of its finished runs."""
    from maapo.parallel import open_executor
    from maapo.study.specs import OptimizerSpec

    against = OptimizerSpec.parse(arguments.against) if arguments.against else study.specs[0]
    if against not in study.specs:
        raise MaapoError(f"--against names {against.label}, which is not among --optimizers.")
    folder = arguments.out
    trials: list[Trial] = []
    # What only the summary needs takes a second to import, so it loads while the workers work.
    summary = "maapo.plots.study_report" if folder else "maapo.study.tables"
    loading = Thread(target=import_module, args=[summary], daemon=True)
    status = 0
    try:
        with open_executor(arguments.jobs, arguments.scheduler) as executor:
            if executor.workers > 1:
                loading.start()
            if comparison:
                comparison.solve(executor)
            trials += _trials(study, executor, folder)  # in place, so Ctrl-C loses none
            if comparison:
                _measure(comparison, trials, executor)
    except KeyboardInterrupt:
        if not trials:
            raise
        status = INTERRUPTED
        kept = f"Stopped with {len(trials):,} of {counted(study.size, 'run')} finished."
        advice = "The same command resumes." if folder else "With --out, a study can be resumed."
        print(kept, advice, file=sys.stderr)
    if loading.is_alive():
        loading.join()

    from maapo.study.rankings import Rankings
    from maapo.study.tables import Tables
    from maapo.study.verdict import verdict

    rankings = Rankings(study, trials)
    tables = Tables(rankings, against, comparison)
    if folder and not status:
        _write(tables, folder)
    # With no folder to keep them, each problem's own figures would otherwise be lost.
    details = [tables.results()] if len(rankings.problems) > 1 and not folder else []
    for table in (*details, tables.leaderboard(), tables.agreement()):
        if table.rows:
            print(one_line(table.title), table.to_text(), table.note, sep="\n", end="\n\n")
    print(verdict(rankings))
    return status


def _trials(study: "Study", executor: "Executor", folder: Path | None) -> Iterator["Trial"]:
    """The runs that the folder holds, then the others as they end."""
    from tqdm import tqdm

    from maapo.study.exports import refuse_overwriting
    from maapo.study.journal import Journal
    from maapo.study.runner import run_trials

    if folder:
        refuse_overwriting(folder)
    journal = Journal(folder, study) if folder else None
    held = journal.trials if journal else {}
    reused = {identity: trial for identity, trial in held.items() if study.includes(identity)}
    status = f"{counted(study.size - len(reused), 'run')} to make"
    if held:
        status += f"; {len(reused):,} reused from {one_line(str(folder))}"
    if len(held) > len(reused):
        status += f", which keeps {len(held) - len(reused):,} more that are not asked for here"
    print(f"{status}.", file=sys.stderr)
    yield from reused.values()
    fresh = run_trials(study, executor, reused)
    for trial in tqdm(fresh, "Running", study.size, unit="run", initial=len(reused), **_BAR):
        if journal:
            journal.add(trial)
        yield trial


def _measure(comparison: "Comparison", trials: list["Trial"], executor: "Executor") -> None:
    from tqdm import tqdm

    missing = comparison.unmeasured(trials)
    measured = comparison.measure(missing, executor)
    for _ in tqdm(measured, "Measuring", len(missing), unit="image", **_BAR):
        pass


def _write(tables: "Tables", folder: Path) -> None:
    from maapo.plots.study_report import report
    from maapo.study.exports import REPORT, remove_stale_tables, table_files

    files = dict(table_files(tables)) | {REPORT: report(tables)}
    for name, content in files.items():
        write_file(folder / name, content)
    remove_stale_tables(folder, files)
    print(f"Wrote {counted(len(files), 'file')} to {one_line(str(folder))}.", file=sys.stderr)
