"""``maapo batch``: every image in a folder."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maapo._util.errors import MaapoError, choice, whole_number
from maapo._util.text import counted, one_line
from maapo.cli import options
from maapo.cli.executors import add_executor_options
from maapo.optimizers import OPTIMIZERS
from maapo.pipeline.settings import Settings

if TYPE_CHECKING:
    from maapo.batch.job import BatchJob
    from maapo.batch.runner import Batch, Step

_CLASHES = {("frame", "stack"), ("pooled", "apply"), ("pooled", "refine")}
_LISTED = 10  # skipped files that are named on the terminal; the summary has them all


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "After an interruption, the same command finishes only what is missing."
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="images, subfolders included")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="write summary.csv, classes.csv and each image's outputs here",
    )
    options.add_parts_option(parser)
    parser.add_argument("--json", action="store_true", help="print all the results as one object")
    group = parser.add_argument_group("where the thresholds come from (default: each image)")
    group.add_argument("--pooled", action="store_true", help="one search on all images together")
    group.add_argument("--apply", metavar="RESULT.json", help="a saved result")
    options.add_search_options(parser)
    options.add_selection_options(parser)
    group = parser.add_argument_group("stacks and animations")
    group.add_argument("--frame", type=int, metavar="N", help="this frame of each (default: 1)")
    group.add_argument("--stack", action="store_true", help="every frame of each")
    group = parser.add_argument_group("refining each result")
    group.add_argument("--refine", type=str.lower, choices=("ssim", "fsim"), help="for this metric")
    group.add_argument("--refine-optimizer", metavar="O", help="its optimizer (default: maapo)")
    group.add_argument("--refine-evaluations", type=int, metavar="N", help="its budget")
    add_executor_options(parser)


def run(arguments: Namespace) -> int:
    recipe = _recipe(arguments)
    from maapo.batch.entries import Status, find_entries
    from maapo.batch.runner import Batch
    from maapo.batch.store import Store
    from maapo.parallel import open_executor

    store = Store(arguments.out)
    store.check(path for path in (arguments.folder, arguments.mask, arguments.apply) if path)
    batch = Batch(find_entries(arguments.folder, arguments.out, arguments.mask), recipe, store)
    with open_executor(arguments.jobs, arguments.scheduler) as executor:
        try:
            _show_progress(batch.run(executor))
        except KeyboardInterrupt:
            _say(f"{batch.outcome()} The same command finishes the rest.")
            raise
    _report(batch)
    if arguments.json:
        _print_json(batch)
    return 1 if batch.having(Status.FAILED) else 0


def _recipe(arguments: Namespace) -> "BatchJob":
    from maapo.batch.job import BatchJob
    from maapo.pipeline import saved
    from maapo.pipeline.selection import read_mask

    flags = ("frame", "stack", "pooled", "apply", "refine")
    given = [name for name, v in options.given_options(arguments, *flags).items() if v is not False]
    for first, second in _CLASHES.intersection(combinations(given, 2)):
        raise MaapoError(f"--{first} and --{second} cannot be used together.")
    stored, changes = None, options.carried_changes(arguments)
    if arguments.apply is None:
        settings = options.settings_from(arguments)
    else:
        options.refuse_search_options(arguments, "--apply")
        stored = saved.load(arguments.apply)
        fresh: dict[str, Any] = {"alpha": None} if "criterion" in changes else {}
        settings = replace(stored.settings, **fresh | changes)  # a bad change is told once
    frame = arguments.frame
    return BatchJob(
        settings,
        mask=None if arguments.mask is None else read_mask(arguments.mask),
        frame=None if frame is None else whole_number("--frame", frame, 1) - 1,
        stack=arguments.stack,
        pooled=arguments.pooled,
        saved=stored,
        changes=changes if stored else {},
        refinement=_refinement(arguments),
        parts=arguments.parts,
    )


def _refinement(arguments: Namespace) -> dict[str, object] | None:
    """Checked here, so that a mistake is told once and not for every file."""
    given = options.given_options(arguments, "refine_optimizer", "refine_evaluations")
    chosen = {name.removeprefix("refine_"): value for name, value in given.items()}
    if arguments.refine is None:
        if chosen:
            raise MaapoError(f"--refine-{min(chosen)} needs --refine.")
        return None
    from maapo.pipeline.refinement import EVALUATIONS, POPULATION

    optimizer = choice("optimizer", chosen.get("optimizer", Settings.optimizer), OPTIMIZERS).name
    budget = chosen.get("evaluations", EVALUATIONS)
    Settings(optimizer=optimizer, population=POPULATION, evaluations=budget)
    return {"metric": arguments.refine, **chosen, **options.given_options(arguments, "seed")}


def _show_progress(steps: Iterable["Step"]) -> None:
    from tqdm import tqdm

    pace = 0.1 if sys.stderr.isatty() else 10  # seconds; a log needs few updates
    shown = None
    with ExitStack() as current:
        for stage, done, total in steps:
            if stage != shown:
                current.close()
                bar = tqdm(
                    None,
                    stage,
                    total,
                    leave=False,
                    mininterval=pace,
                    unit="image",
                    smoothing=0,
                    initial=done,
                )
                shown = stage
                current.enter_context(bar)
            bar.update(done - bar.n)


def _report(batch: "Batch") -> None:
    from maapo.batch.entries import Status
    from maapo.batch.layout import CLASSES, OUTPUTS, SUMMARY

    root, skipped = batch.store.root, batch.having(Status.SKIPPED)
    for entry in skipped[:_LISTED]:
        _say(f"Skipped {entry.name}: {entry.reason}")
    if len(skipped) > _LISTED:
        _say(f"Skipped {len(skipped) - _LISTED:,} more, which {SUMMARY} lists.")
    for entry in batch.having(Status.FAILED):
        _say(f"Failed {entry.name}: {entry.reason}")
    if stacks := batch.partly_read():
        _say(
            f"Only the first frame was segmented in {counted(len(stacks), 'file')} with several, "
            f"such as {stacks[0].name}. Add --stack for every frame."
        )
    if batch.recipe.shared:
        _say(" ".join(batch.recipe.shared.notes))
    if batch.replaced:
        _say(f"Replaced {counted(batch.replaced, 'result')} of other settings or changed files.")
    if strays := batch.store.strays(entry.outputs for entry in batch.images):
        _say(
            f"{root / OUTPUTS} also holds {counted(strays, 'earlier result')}, "
            "which the tables leave out."
        )
    _say(f"{batch.outcome()} Wrote {root / SUMMARY} and {root / CLASSES}.")


def _print_json(batch: "Batch") -> None:
    """A line for each file, so that no more than one is in memory."""
    from maapo.batch.tables import results_of
    from maapo.pipeline.result import FORMAT

    separator = f'{{"format": {FORMAT}, "files": ['
    for entry in batch.entries:
        told = {"file": entry.name, "status": entry.status, "reason": entry.reason}
        print(separator, json.dumps(told | {"results": results_of(entry, batch.store)}), sep="\n")
        separator = ","
    print("]}")


def _say(message: str) -> None:
    print(one_line(message), file=sys.stderr)
