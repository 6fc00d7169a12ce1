"""Writing a volume block by block, so that a reader sees the whole file or none of it."""

import contextlib
import math
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.storage import PARTIAL, make_folder
from maapo.io.volumes.volume import SPACE, Box, rearranged


class Layout(NamedTuple):
    """What a new file is to hold."""

    sizes: dict[str, int]  # by axis, in the order of the result's own array
    dtype: np.dtype
    block: tuple[int, ...]  # the Z, Y and X lengths of the blocks that will be written
    channel_names: tuple[str, ...]
    content: str  # "labels", "objects" or "segmented"

    @property
    def nbytes(self) -> int:
        return math.prod(self.sizes.values()) * self.dtype.itemsize

    def ordered(self, order: str) -> tuple[str, tuple[int, ...]]:
        """The axes in this order, and the shape that they then have."""
        axes = "".join(axis for axis in order if axis in self.sizes)
        return axes, tuple(self.sizes[axis] for axis in axes)


class Target(NamedTuple):
    """A file being written. Threads and processes may write distinct blocks at once."""

    array: Any  # is assigned to with one slice per axis
    axes: str

    def write(self, time: int, box: Box, block: np.ndarray) -> None:
        """Store the Z×Y×X×C samples of one time point."""
        parts = dict(zip(SPACE, box, strict=True))
        parts |= {"T": slice(time, time + 1), "C": slice(0, block.shape[-1])}
        self.array[tuple(parts[axis] for axis in self.axes)] = rearranged(block, "ZYXC", self.axes)


def check_space(folder: Path | str, needed: int, purpose: str) -> None:
    free = shutil.disk_usage(folder).free
    if needed > free:
        raise MaapoError(
            f"{purpose} needs about {size_text(needed)} in {folder}, but only {size_text(free)} "
            "is free."
        )


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{math.ceil(size / 1e6):,} MB"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path in a hidden folder, whose file or folder takes the place of ``path`` on success."""
    make_folder(path.parent)
    staging = path.absolute().with_name(f".{secrets.token_hex(8)}{PARTIAL}")
    try:
        staging.mkdir()
        yield (new := staging / path.name)
        if new.is_dir() and path.is_dir():  # a folder cannot be renamed over another
            os.replace(path, staging / "replaced")
        os.replace(new, path)
    except OSError as error:
        raise MaapoError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
