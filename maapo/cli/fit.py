"""``maapo fit``: find a recipe from a folder of images and a folder of their truth masks."""

import signal
import sys
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from maapo._util.errors import MaapoError
from maapo._util.storage import make_folder, write_file
from maapo._util.text import one_line
from maapo.cli import INTERRUPTED
from maapo.cli.options import add_flag, given_options
from maapo.pipeline.options import OPTIONS

if TYPE_CHECKING:
    from maapo.fitting import Progress


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("images", type=Path, metavar="IMAGE_FOLDER", help="a few typical images")
    parser.add_argument(
        "truths", type=Path, metavar="TRUTH_FOLDER", help="their masks, with the same names"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("recipe.json"),
        metavar="RECIPE.json",
        help="the file to write (default: recipe.json)",
    )
    for name in "ignore", "seed":
        add_flag(parser, OPTIONS[name])
    parser.add_argument("--json", action="store_true", help="print the recipe's file, not words")


def run(arguments: Namespace) -> int:
    from tqdm import tqdm

    from maapo.fitting import fit
    from maapo.fitting.pairing import pair_by_name

    out = arguments.out
    pairs = pair_by_name(_images_in(arguments.images), _images_in(arguments.truths))
    if any(image.samefile(truth) for image, truth in pairs):
        raise MaapoError("The images and their truth masks must be in separate folders.")
    if out.is_dir():
        raise MaapoError(f"--out names the recipe's file, but {out} is a folder.")
    if out.exists() and any(out.samefile(path) for pair in pairs for path in pair):
        raise MaapoError(f"--out would overwrite {out}, which is one of the examples.")
    make_folder(out.parent)

    layout = "Fitting {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    pace = 0.1 if sys.stderr.isatty() else 10  # seconds; a log needs few updates
    bar = tqdm(total=1, leave=False, bar_format=layout, mininterval=pace, miniters=0, delay=0.5)
    with bar, _interruption() as interrupted:

        def show(progress: "Progress") -> bool:
            bar.set_postfix_str(f"Dice {progress.score:.3f}", refresh=False)
            bar.update(progress.share - bar.n)
            return interrupted.is_set()

        images, truths = zip(*pairs, strict=True)
        recipe = fit(images, truths, callback=show, **given_options(arguments, "ignore", "seed"))
    write_file(out, recipe.to_json())
    if arguments.json:
        print(recipe.to_json(), end="")
    else:
        print(f"{recipe.describe()}\nWrote {one_line(str(out))}.")
    return INTERRUPTED if recipe.stopped else 0


def _images_in(folder: Path) -> list[Path]:
    from maapo.batch.entries import Status, find_entries, reading_order

    if folder.is_file():
        raise MaapoError(f"{folder} is a file. Give a folder of images and a folder of masks.")
    entries = sorted(find_entries(folder, folder), key=reading_order)
    return [Path(entry.path) for entry in entries if entry.status is not Status.SKIPPED]


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """The first Ctrl+C only sets the event, so that the best recipe so far is kept."""
    event, previous = threading.Event(), signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread():
        yield event
        return

    def stop(*_: object) -> None:
        event.set()
        signal.signal(signal.SIGINT, previous)

    signal.signal(signal.SIGINT, stop)
    try:
        yield event
    finally:
        signal.signal(signal.SIGINT, previous)
