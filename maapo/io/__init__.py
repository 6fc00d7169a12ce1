"""Reading image files. The content decides the format, and a decoder loads when first needed."""

import os
from collections.abc import Iterator

from maapo._util.errors import whole_number
from maapo.core.image import Image
from maapo.io.opening import Source
from maapo.io.reader import open_reader
from maapo.io.registry import EXTENSIONS, HEAD, identify

__all__ = ["EXTENSIONS", "is_image", "read_frames", "read_image"]


def read_image(source: Source, frame: int | None = None) -> Image:
    """Read one frame of an image file, upright and at its native depth.

    Parameters
    ----------
    source : path, bytes or binary file
        A file object is read from its start, and left open.
    frame : int, optional
        Which frame of a stack or animation, counted from 0. The first by default.

    Raises
    ------
    MaapoError
        If the file is missing, damaged, cut short, no image, or above a limit.
    """
    index = 0 if frame is None else whole_number("The frame's index", frame, 0)
    with open_reader(source) as reader:
        return reader.read(index)


def read_frames(source: Source) -> Iterator[Image]:
    """Every frame in turn. Each is decoded when it is asked for."""
    with open_reader(source) as reader:
        for index in range(reader.count):
            yield reader.read(index)


def is_image(path: str | os.PathLike[str]) -> bool:
    """Whether a file starts like an image in a known format. It may still be damaged."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return identify(file.read(HEAD)) is not None
    except OSError:
        return False
