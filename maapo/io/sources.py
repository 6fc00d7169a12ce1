"""Convert an array, a file or a PIL image to an `Image`."""

import os
import warnings
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo.core.image import Image
from maapo.io import opening, read_image

Source = Image | np.ndarray | list[Any] | opening.Source


def as_image(source: Source) -> Image:
    if isinstance(source, Image):
        return source
    if isinstance(source, (np.ndarray, list, tuple)):
        return _from_array(source)
    if is_file(source):
        return read_image(source)
    raise MaapoError(
        f"Expected an image from read_image, an array, a PIL image, a path, bytes or a binary "
        f"file, not {type(source).__name__}."
    )


def is_file(source: object) -> bool:
    """Whether `read_image` takes this source."""
    named = isinstance(source, (str, os.PathLike, bytes, bytearray))
    return named or hasattr(source, "read") or opening.is_pil_image(source)


def _from_array(array: Any) -> Image:
    image = Image(array)
    bands = len(image.band_names)
    if bands < 4:
        return image
    if bands == 4:
        note = "All four bands of the array are data. If one is alpha, pass it as the mask."
    else:
        note = (
            f"The array of shape {image.pixels.shape} was read as an image with {bands:,} bands. "
            'If it is a volume, pass axes="ZYX"; if these are bands, pass axes="YXC".'
        )
        warnings.warn(note, UserWarning, stacklevel=3)
    return image.derive(notes=(*image.notes, note))
