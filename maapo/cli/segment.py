"""``maapo segment``: one image, stack or volume."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maapo._util.errors import MaapoError
from maapo._util.text import counted, one_line
from maapo.cli import console, options, volume
from maapo.export.parts import PARTS

if TYPE_CHECKING:
    from maapo.export.folder import Content
    from maapo.pipeline.result import Result
    from maapo.pipeline.run import Plan


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("file", metavar="FILE", help="The image or volume.")
    parser.add_argument("--out", type=Path, metavar="DIR", help="Write the outputs here.")
    parser.add_argument("--json", action="store_true", help="Print the result file's content.")
    options.add_pipeline_options(
        parser,
        pooled="One set of thresholds for all frames or time points; each channel has its own.",
        truth=("FILE", "Score the classes against this mask of the true ones."),
    )
    volume.add_volume_options(parser)


def run(arguments: Namespace) -> int:
    if arguments.parts not in (None, PARTS) and not arguments.out:
        raise MaapoError("--parts needs --out.")
    frame = options.frame_from(arguments)
    arguments.file, *others = options.expand_wildcards([arguments.file])
    if others:
        raise MaapoError(f"{len(others) + 1:,} files match. For several images, use maapo batch.")
    if volume.is_wanted(arguments):
        _segment_volume(arguments)
        return 0
    if arguments.pooled and not arguments.stack:
        raise MaapoError("--pooled needs --stack.")
    plan = options.plan_from(arguments, arguments.truth)
    if arguments.stack:
        _segment_stack(arguments, plan)
    else:
        _segment_image(arguments, plan, frame)
    return 0


def _segment_image(arguments: Namespace, plan: "Plan", frame: int | None) -> None:
    from maapo.export.files import files
    from maapo.export.names import frame_stem
    from maapo.export.reports import report
    from maapo.pipeline.reading import read
    from maapo.pipeline.run import run

    result = run(read(arguments.file, plan.settings, frame), plan)
    if arguments.out:
        stem = frame_stem(result.image)
        _write(files(result, stem, arguments.parts or PARTS, arguments.csv), stem, arguments)
    print(result.to_json() if arguments.json else report(result) + "\n", end="")


def _segment_volume(arguments: Namespace) -> None:
    from maapo.export.names import stem_of
    from maapo.export.reports import report
    from maapo.volumes.files import parts_among, volume_files

    parts = parts_among(arguments.parts or PARTS)
    if arguments.parts not in (None, PARTS) and (lacking := set(arguments.parts) - set(parts)):
        raise MaapoError(f"A volume has no output {min(lacking)!r}. Its labels hold every class.")
    with volume.segmented(arguments) as result:
        if arguments.out:
            stem = stem_of(result.image.name)
            _write(volume_files(result, stem, parts, arguments.csv), stem, arguments)
        print(result.to_json() if arguments.json else report(result) + "\n", end="")


def _segment_stack(arguments: Namespace, plan: "Plan") -> None:
    from maapo.export.files import stack_files, stem_of
    from maapo.export.reports import report
    from maapo.pipeline.record import json_text, stack_record
    from maapo.pipeline.run import run_frames
    from maapo.volumes.frames import frame_reader

    records: list[dict[str, Any]] = []

    def shown(result: "Result") -> "Result":
        if arguments.json:
            records.append(result.to_dict())
        else:
            print(report(result), end="\n\n", flush=True)
        return result

    frames = run_frames(frame_reader(arguments.file, plan.settings, arguments.axes), plan)
    results: Iterator[Result] = map(shown, frames)
    if arguments.out:
        stem = stem_of(Path(arguments.file).name)
        _write(stack_files(results, stem, arguments.parts or PARTS, arguments.csv), stem, arguments)
    while next(results, None) and not console.output_is_lost():
        pass
    if arguments.json:
        print(json_text(stack_record(records)), end="")


def _write(files: Iterable[tuple[str, "Content"]], stem: str, arguments: Namespace) -> None:
    from maapo.export.folder import write_outputs

    # A result file given to --apply is an earlier output, and is replaced like any other.
    inputs = options.given_options(arguments, "file", "mask", "truth", "recipe").values()
    count = write_outputs(arguments.out, stem, files, list(inputs))
    print(f"Wrote {counted(count, 'file')} to {one_line(str(arguments.out))}.", file=sys.stderr)
