"""Frames that the image readers decode, seen as one array."""

import math
import re
import threading
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.image import Image

Window = tuple[slice, slice]

# These notes describe one frame, and not the volume.
_OF_ONE_FRAME = re.compile(r"This is frame |Left out [\d,]+ (pixel|sample|transparent|NaN)")


class FrameArray:
    """Frames along the leading axes, then Y and X, then bands if a frame has several."""

    def __init__(
        self,
        read: Callable[[int, Window], Image],
        leading: tuple[int, ...],
        frame: tuple[int, ...],
        dtype: np.dtype,
    ) -> None:
        self._read, self._leading = read, leading
        self._lock = threading.Lock()  # a reader has one position in its file
        self.shape, self.dtype = (*leading, *frame), dtype

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        spans = [range(size)[part] for part, size in zip(index, self.shape, strict=True)]
        count = len(self._leading)
        rows, columns, *bands = index[count:]
        block = np.empty([len(span) for span in spans], self.dtype)
        frames = block.reshape(-1, *block.shape[count:])
        chosen: Any = (..., *bands)
        hidden = None
        for at, position in enumerate(product(*spans[:count])):
            number = int(np.ravel_multi_index(position, self._leading)) if position else 0
            with self._lock:
                image = self._read(number, (rows, columns))
            frames[at] = image.pixels[chosen]
            if image.valid is not None:
                hidden = np.zeros(frames.shape, bool) if hidden is None else hidden
                hidden[at] = ~image.valid[chosen]
        return block if hidden is None else np.ma.MaskedArray(block, hidden.reshape(block.shape))


def cropped(image: Image, window: Window) -> Image:
    valid = None if image.valid is None else image.valid[window]
    return image.derive(pixels=image.pixels[window], valid=valid)


def general_notes(image: Image) -> tuple[str, ...]:
    """The notes on a frame that hold for the whole volume."""
    return tuple(note for note in image.notes if not _OF_ONE_FRAME.match(note))


def frame_text(shape: tuple[int, ...]) -> str:
    return f"{shape[1]:,} × {shape[0]:,} pixels in {counted(math.prod(shape[2:]), 'band')}"


def unequal(first: str, other: str) -> MaapoError:
    return MaapoError(f"Its frames do not form a volume: {first}, but {other}.")
