"""Whatever a caller hands over as an image, made into an `Image`."""

import os
from typing import Any

import numpy as np

from maapo._util import limits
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
    try:
        pixels = np.asarray(array)
    except ValueError as error:
        raise MaapoError("The image's rows are not all the same length.") from error
    _check(pixels)
    notes = []
    if pixels.dtype == bool:
        pixels = pixels.astype(np.uint8)
    elif pixels.dtype.kind == "f" and pixels.itemsize == 2:
        pixels = pixels.astype(np.float32)
        notes.append("The float16 samples were widened to float32.")
    pixels = np.ascontiguousarray(pixels, dtype=pixels.dtype.newbyteorder("="))
    valid = ~np.ma.getmaskarray(array) if np.ma.is_masked(array) else None
    if pixels.dtype.kind == "f" and not (finite := np.isfinite(pixels)).all():
        valid = finite if valid is None else valid & finite
        notes.append("NaN and infinite samples were left out.")
    if pixels.ndim == 3 and pixels.shape[2] == 4:
        notes.append("All four bands of the array are data. If one is alpha, pass it as the mask.")
    return Image(pixels, valid, notes=tuple(notes))


def _check(pixels: np.ndarray) -> None:
    if pixels.dtype.kind not in "biuf" or pixels.itemsize > 8:
        raise MaapoError(f"An image must hold real numbers of up to 64 bits, not {pixels.dtype}.")
    if pixels.ndim not in (2, 3) or not pixels.size:
        raise MaapoError(
            f"An image must be height × width or height × width × bands, not {pixels.shape}."
        )
    if pixels.ndim == 3 and 1 < pixels.shape[0] <= 4 and min(pixels.shape[1:]) > 16:
        raise MaapoError(
            f"An array of shape {pixels.shape} seems to have its bands first. Put them last, with "
            "numpy.moveaxis(array, 0, -1)."
        )
    limits.SAMPLES.check(pixels.size, f"The image has {pixels.size:,} samples")
    wide = pixels.dtype.kind in "iu" and pixels.itemsize == 8
    if wide and max(-int(pixels.min()), int(pixels.max())) >= 2**53:
        raise MaapoError("Integers of 2^53 and beyond cannot be thresholded exactly.")
