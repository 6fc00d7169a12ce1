"""``maapo batch``: every image in a folder."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from maapo._util.text import counted, one_line
from maapo.cli import options, volume
from maapo.cli.executors import add_executor_options
from maapo.export.parts import PARTS

if TYPE_CHECKING:
    from maapo.batch.runner import Batch, Step

_LISTED = 10  # skipped files that are named on the terminal; the summary has them all


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FOLDER --out DIR [options]"
    parser.epilog = "After an interruption, the same command finishes only what is missing."
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="Images, subfolders included.")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="Write summary.csv, classes.csv and each image's outputs here.",
    )
    parser.add_argument("--json", action="store_true", help="Print all the results as one object.")
    options.add_pipeline_options(
        parser,
        pooled="One search on all images together; each channel has its own.",
        truth=("FOLDER", "Score each image against the mask of the same name in this folder."),
    )
    volume.add_volume_options(parser, in_batch=True)
    add_executor_options(parser)


def run(arguments: Namespace) -> int:
    frame, plan = options.frame_from(arguments), options.plan_from(arguments)
    from maapo.batch.entries import Status, find_entries, pair_with_truths
    from maapo.batch.job import BatchJob
    from maapo.batch.runner import Batch
    from maapo.batch.store import Store
    from maapo.parallel import open_executor

    job = BatchJob(plan, frame, arguments.stack, arguments.parts or PARTS, arguments.csv)
    store = Store(arguments.out)
    inputs = options.given_options(arguments, "folder", "mask", "truth", "recipe")
    if arguments.apply and "result" not in job.parts:  # otherwise its thresholds are written again
        inputs["apply"] = arguments.apply
    store.check(inputs.values())
    volumes = arguments.volume or (arguments.axes is not None and not arguments.stack)
    entries = find_entries(arguments.folder, arguments.out, arguments.mask, volumes)
    for entry in entries:
        entry.volume, entry.axes = volumes, arguments.axes
    if arguments.truth:
        pair_with_truths(entries, find_entries(Path(arguments.truth), arguments.out))
    batch = Batch(entries, job, store)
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
    from maapo.batch.layout import OUTPUTS, SUMMARY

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
            f"such as {stacks[0].name}. Add --stack for every frame, or --volume."
        )
    for pooled in (batch.job.plan.shared or {}).values():
        _say(" ".join(pooled.notes))
    if totals := batch.totals():
        _say(totals)
    if batch.replaced:
        _say(
            f"Replaced {counted(batch.replaced, 'result')} of other settings, changed files or "
            "an earlier release."
        )
    if strays := batch.store.strays(entry.outputs for entry in batch.images):
        _say(
            f"{root / OUTPUTS} also holds {counted(strays, 'earlier result')}, "
            "which the tables leave out."
        )
    *others, last = (str(root / name) for name in batch.tables)
    _say(f"{batch.outcome()} Wrote {', '.join(others)} and {last}.")


def _print_json(batch: "Batch") -> None:
    """A line for each file, so that no more than one is in memory."""
    from maapo.batch.tables import results_of

    separator = f'{{"format": {batch.job.plan.settings.format}, "files": ['
    for entry in batch.entries:
        told = {"file": entry.name, "status": entry.status, "reason": entry.reason}
        print(separator, json.dumps(told | {"results": results_of(entry, batch.store)}), sep="\n")
        separator = ","
    print("]}")


def _say(message: str) -> None:
    print(one_line(message), file=sys.stderr)
