"""Replacing one image's outputs in a folder: all of them, or none."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from maapo._util.errors import MaapoError
from maapo._util.storage import PARTIAL, make_folder, same_file
from maapo.io.volumes.ome_zarr import recognises as is_zarr

_MASK = re.compile(r"(.+-)?class-\d+\.(png|tif)")
_OPTIONAL = {
    "objects": r"objects\.(csv|png|tif|ome\.tif|nii|nii\.gz|zarr)",
    "accuracy": r"errors\.(png|tif)",
}

Content = bytes | Callable[[Path], None]  # a file's bytes, or a function that writes it to a path


def write_outputs(
    folder: Path, stem: str, files: Iterable[tuple[str, Content]], inputs: Sequence[str] = ()
) -> int:
    """Write all the files aside, then move them into place. Return how many there are.

    A full disk, an error or an interruption before the last file leaves the earlier outputs as
    they were. The result file goes first and comes back last, so it marks a whole set.
    """
    make_folder(folder)
    digest = hashlib.sha256(os.fsencode(stem)).hexdigest()[:16]
    for abandoned in folder.glob(f".{digest}-*{PARTIAL}"):  # by a run that was killed
        shutil.rmtree(abandoned, ignore_errors=True)
    aside = folder / f".{digest}-{os.getpid()}{PARTIAL}"
    targets: list[Path] = []
    try:
        aside.mkdir()
        for name, content in files:
            target = folder / name
            if any(same_file(target, each) for each in inputs):
                raise MaapoError(f"Writing {target} would overwrite an input. Change --out.")
            if (target.is_dir() and not is_zarr(target)) or target.parent.is_file():
                raise MaapoError(f"Cannot write {target}: a file or folder is in the way.")
            write_content(aside / str(len(targets)) / target.name, content)
            targets.append(target)
        with _uninterrupted():
            for path in _outdated(folder, stem, set(targets)):
                if not any(same_file(path, each) for each in inputs):
                    shutil.rmtree(path) if is_zarr(path) else path.unlink(missing_ok=True)
            for number, target in enumerate(targets):
                make_folder(target.parent)
                if target.is_dir():  # a folder cannot be renamed over another
                    os.replace(target, aside / f"replaced-{number}")
                os.replace(aside / str(number) / target.name, target)
    except OSError as error:
        raise MaapoError(f"Cannot write to {folder}: {error.strerror}.") from error
    finally:
        shutil.rmtree(aside, ignore_errors=True)
    return len(targets)


def write_content(path: Path, content: Content) -> None:
    """Write a file in a new folder of its own."""
    path.parent.mkdir()
    if callable(content):
        content(path)
    else:
        path.write_bytes(content)


def as_bytes(name: str, content: Content) -> bytes:
    """The content of a file that is to be sent somewhere, and not kept on disk."""
    if not callable(content):
        return content
    with tempfile.TemporaryDirectory(prefix="maapo-") as folder:
        content(path := Path(folder, Path(name).name))
        return path.read_bytes()


def _outdated(folder: Path, stem: str, new: set[Path]) -> list[Path]:
    """The earlier run's result file, and its outputs that would pass for this run's."""
    found = []
    for masks in {path.parent for path in new if path.parent.is_dir()} - {folder}:
        found += [path for path in masks.iterdir() if _MASK.fullmatch(path.name) and path.is_file()]
    result = folder / f"{stem}-result.json"
    if result not in new:
        return [path for path in found if path not in new]
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        earlier = json.loads(result.read_bytes())
        earlier = earlier.get("results", [earlier])[0]
        for ending in (ending for key, ending in _OPTIONAL.items() if key in earlier):
            pattern = re.compile(rf"{re.escape(stem)}(-frame-\d+)?-{ending}")
            found += [path for path in folder.iterdir() if pattern.fullmatch(path.name)]
    return [result, *(path for path in found if path not in new)]


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl+C and SIGTERM until the block ends."""
    caught: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    handlers = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
