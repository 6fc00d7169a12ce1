"""``maapo segment``: one image or stack."""

import contextlib
import os
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maapo._util.errors import MaapoError
from maapo._util.storage import make_folder, write_file
from maapo._util.text import counted, one_line
from maapo.cli import options

if TYPE_CHECKING:
    from maapo.core.image import Image
    from maapo.pipeline.result import Result

_NEEDS = {"pooled": "stack", "refine_evaluations": "refine", "refine_optimizer": "refine"}
_MASK = re.compile(r"(.+-)?class-\d+\.(png|tif)")
_CLASHES = (("frame", "stack"), ("pooled", "apply"), ("pooled", "refine"))


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the image")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the outputs here")
    options.add_parts_option(parser)
    parser.add_argument("--json", action="store_true", help="print the result file's content")
    options.add_search_options(parser)
    options.add_selection_options(parser)
    group = parser.add_argument_group("stacks and animations")
    group.add_argument("--frame", type=int, metavar="N", help="one frame, from 1 (default: 1)")
    group.add_argument("--stack", action="store_true", help="every frame")
    group.add_argument("--pooled", action="store_true", help="one set of thresholds for all frames")
    group = parser.add_argument_group("other ways to thresholds")
    group.add_argument("--apply", metavar="RESULT.json", help="use a saved result's thresholds")
    group.add_argument(
        "--refine", type=str.lower, choices=("ssim", "fsim"), help="then search for this metric"
    )
    group.add_argument("--refine-optimizer", metavar="O", help="the refinement's (default: maapo)")
    group.add_argument("--refine-evaluations", type=int, metavar="N", help="its budget")


def run(arguments: Namespace) -> int:
    _check(arguments)
    from maapo.export import files as exports
    from maapo.export.repeat import result_stem
    from maapo.export.reports import report

    records: list[dict[str, Any]] = []

    def shown(result: "Result") -> "Result":
        if arguments.json:
            records.append(result.to_dict())
        elif arguments.stack:
            print(report(result), end="\n\n", flush=True)
        return result

    results = map(shown, _results(arguments))
    if arguments.stack:
        if arguments.out:
            stem = exports.stem_of(Path(arguments.file).name)
            _write(exports.stack_files(results, stem, arguments.parts), arguments)
        for _ in results:
            pass
        if arguments.json:
            print(exports.stack_json(records), end="")
        return 0
    result = next(results)
    if arguments.out:
        _write(list(exports.files(result, result_stem(result), arguments.parts)), arguments)
    print(result.to_json() if arguments.json else report(result) + "\n", end="")
    return 0


def _check(arguments: Namespace) -> None:
    given = {
        name for name, value in vars(arguments).items() if value is not None and value is not False
    }
    for name, needed in _NEEDS.items():
        if name in given and needed not in given:
            raise MaapoError(f"--{name.replace('_', '-')} needs --{needed}.")
    for first, second in _CLASHES:
        if {first, second} <= given:
            raise MaapoError(f"--{first} and --{second} cannot be used together.")
    if arguments.parts != options.PARTS and not arguments.out:
        raise MaapoError("--parts needs --out.")
    if arguments.frame is not None and arguments.frame < 1:
        raise MaapoError("Frames are numbered from 1.")
    if arguments.apply is not None:
        options.refuse_search_options(arguments, "--apply")


def _results(arguments: Namespace) -> Iterator["Result"]:
    from maapo.io import read_frames, read_image
    from maapo.pipeline import run as segmentation
    from maapo.pipeline import saved
    from maapo.pipeline.pooling import stack_results
    from maapo.pipeline.selection import read_mask, select

    def frames() -> Iterable["Image"]:
        if arguments.stack:
            return read_frames(arguments.file)
        return [read_image(arguments.file, arguments.frame and arguments.frame - 1)]

    mask = None if arguments.mask is None else read_mask(arguments.mask)
    results: Iterator[Result]
    if arguments.apply is not None:
        stored, changes = saved.load(arguments.apply), options.carried_changes(arguments)
        results = (
            stored.apply(frame, mask, may_be_empty=arguments.stack, **changes) for frame in frames()
        )
    elif arguments.stack:
        settings = options.settings_from(arguments)
        results = stack_results(arguments.file, settings, mask, arguments.pooled)
    else:
        settings = options.settings_from(arguments)
        results = (segmentation.run(select(frame, settings, mask), settings) for frame in frames())
    return (_refined(result, arguments) for result in results) if arguments.refine else results


def _refined(result: "Result", arguments: Namespace) -> "Result":
    from maapo.pipeline.refinement import refine

    given = options.given_options(arguments, "refine_optimizer", "refine_evaluations", "seed")
    chosen = {name.removeprefix("refine_"): value for name, value in given.items()}
    return refine(result, arguments.refine, **chosen)


def _write(files: Iterable[tuple[str, bytes]], arguments: Namespace) -> None:
    folder: Path = arguments.out
    make_folder(folder)
    inputs = [path for path in (arguments.file, arguments.mask, arguments.apply) if path]

    def is_input(path: Path) -> bool:
        return any(_same_file(path, each) for each in inputs)

    def checked(name: str) -> Path:
        if is_input(folder / name):
            raise MaapoError(f"Writing {folder / name} would overwrite an input. Change --out.")
        return folder / name

    for name, _ in files if isinstance(files, list) else ():  # a stack's come one at a time
        checked(name)
    written = set()
    for name, content in files:
        write_file(checked(name), content)
        written.add(folder / name)
    # An earlier run with more classes left masks that would pass for this run's.
    for masks in {path.parent for path in written} - {folder}:
        for path in set(masks.iterdir()) - written:
            if _MASK.fullmatch(path.name) and path.is_file() and not is_input(path):
                path.unlink()
    print(f"Wrote {counted(len(written), 'file')} to {one_line(str(folder))}.", file=sys.stderr)


def _same_file(path: Path, other: str) -> bool:
    with contextlib.suppress(OSError):
        return os.path.samefile(path, other)
    return False
