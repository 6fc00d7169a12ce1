"""The volume formats that can be read and written, and what a reader is given."""

import io
import os
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

from maapo.core.image import Image
from maapo.io.masks import included_pixels
from maapo.io.options import ReadOptions

# Each is a module of this package with ``recognises(source)`` and ``open_volume(source, request)``.
# The first that recognises a source reads it, and the last takes any image file.
READERS = {"NIfTI": "nifti", "Zarr": "ome_zarr", "DICOM": "dicom", "image": "stack"}

# Each has the context manager ``create(path, volume, layout)``, which gives a `Target`.
WRITERS = {
    ".tif": "tiff",
    ".tiff": "tiff",
    ".nii": "nifti",
    ".nii.gz": "nifti",
    ".zarr": "ome_zarr",
}


class Request(NamedTuple):
    """How a file is to be read."""

    axes: str | None  # in place of the file's own
    options: ReadOptions
    is_mask: bool
    files: ExitStack  # closes what the reader opens, once the volume is no longer used

    def convert(self, frame: Image) -> Image:
        """A mask's frame becomes one band that is 1 where it includes a pixel."""
        return Image(included_pixels(frame)[0]) if self.is_mask else frame


def head_of(source: Any, size: int) -> bytes:
    """The first bytes of a file on disk or in memory; none of a pipe or anything else."""
    if isinstance(source, bytes):
        return source[:size]
    with suppress(OSError, ValueError):  # reading the file reports these
        if isinstance(source, (str, os.PathLike)) and os.path.isfile(source):
            with open(source, "rb") as file:
                return file.read(size)
        if isinstance(source, (io.BufferedIOBase, io.RawIOBase)) and source.seekable():
            position = source.tell()
            source.seek(0)
            head = source.read(size)
            source.seek(position)
            return head
    return b""
