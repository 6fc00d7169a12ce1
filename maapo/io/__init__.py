"""Read image files. The format is detected from the content, and decoders load on first use."""

import os
from collections.abc import Iterator

from maapo._util.errors import whole_number
from maapo.core.image import Image
from maapo.io.opening import Source
from maapo.io.options import ReadOptions
from maapo.io.reader import open_reader
from maapo.io.registry import EXTENSIONS, HEAD, identify
from maapo.io.sidecars import sidecars_of

__all__ = ["EXTENSIONS", "is_image", "read_frames", "read_image", "sidecars_of"]


def read_image(
    source: Source,
    frame: int | None = None,
    *,
    channel: str | int | None = None,
    palette: str = "colours",
    alpha: str = "mask",
) -> Image:
    """Read one frame of an image file, upright and at its native depth.

    Parameters
    ----------
    source : path, bytes, binary file or PIL image
        A file object is read from its start, and left open. Only a path's sidecar files, such as
        a world file, are found.
    frame : int, optional
        Which frame of a stack or animation, counted from 0. The first by default.
    channel : str or int, optional
        One channel of a hyperstack, by name or by index from 0. ``frame`` then counts only that
        channel's frames.
    palette : {"colours", "indices"}
        Whether a palette image gives its colours or its stored indices.
    alpha : {"mask", "band"}
        Whether the alpha channel marks pixels to leave out, or is a band of data.

    Raises
    ------
    MaapoError
        If the file is missing, damaged, truncated, not an image, or above a limit.
    """
    index = 0 if frame is None else whole_number("The frame's index", frame, 0)
    with open_reader(source, ReadOptions.parse(palette, alpha), channel) as reader:
        return reader.read(index)


def read_frames(
    source: Source,
    *,
    channel: str | int | None = None,
    palette: str = "colours",
    alpha: str = "mask",
) -> Iterator[Image]:
    """Yield every frame, or those of one channel, decoding each on demand. See `read_image`."""
    with open_reader(source, ReadOptions.parse(palette, alpha), channel) as reader:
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
