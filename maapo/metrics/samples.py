"""The arrays that a metric is given: their checks, and the scale on which it reads them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from maapo._util.errors import MaapoError

STRIP = 1 << 18  # samples handled at a time: few enough to stay in the processor's cache


class Undefined(Exception):
    """A metric has no value for these images. The message says why."""


class Scale(NamedTuple):
    """Metrics work on ``(sample - origin) / range``, so no offset or unit costs any digits."""

    origin: float
    range: float
    precision: type[np.floating]


def as_bands(name: str, image: ArrayLike) -> np.ndarray:
    """An H×W×B view of an image."""
    try:
        pixels = np.asarray(image)
    except ValueError as error:
        raise MaapoError(f"{name} must be a rectangular array of numbers.") from error
    if pixels.dtype.kind not in "buif":
        raise MaapoError(f"{name} must be an array of real numbers, not of {pixels.dtype}.")
    if pixels.ndim not in (2, 3) or not pixels.size:
        raise MaapoError(
            f"{name} must be height × width or height × width × bands, with at least one pixel, "
            f"but its shape is {pixels.shape}."
        )
    return np.atleast_3d(pixels)


def included(image: ArrayLike, pixels: np.ndarray, valid: ArrayLike | None) -> np.ndarray | None:
    """Which samples of the original count, shaped like `pixels`; None when it is all of them."""
    mask = None if valid is None else np.asarray(valid)
    if mask is not None:
        if mask.shape not in (pixels.shape, pixels.shape[:2], (*pixels.shape[:2], 1)):
            raise MaapoError(f"The mask is {size(mask)}, but the images are {size(pixels)}.")
        if mask.dtype.kind not in "bui":
            raise MaapoError(f"The mask must be true or false for each pixel, not {mask.dtype}.")
        mask = np.broadcast_to(np.atleast_3d(mask.astype(bool, copy=False)), pixels.shape)
    if np.ma.is_masked(image):
        shown = ~np.ma.getmaskarray(np.ma.asarray(image)).reshape(pixels.shape)
        mask = shown if mask is None else shown & mask
    if not all_finite(pixels, mask):
        mask = np.isfinite(pixels) if mask is None else np.isfinite(pixels) & mask
    return mask


def all_finite(pixels: np.ndarray, valid: np.ndarray | None) -> bool:
    parts = _included_values(pixels, valid)
    return pixels.dtype.kind != "f" or all(np.isfinite(values).all() for values in parts)


def bounding_box(valid: np.ndarray) -> tuple[slice, slice]:
    """The rows and columns from the first included sample to the last."""
    rows = np.zeros(valid.shape[0], bool)
    columns = np.zeros(valid.shape[1], bool)
    for band in range(valid.shape[2] if valid.strides[2] else 1):
        rows |= valid[..., band].any(axis=1)
        columns |= valid[..., band].any(axis=0)
    if not rows.any():
        raise Undefined("Every pixel is left out.")
    top, bottom = np.flatnonzero(rows)[[0, -1]]
    left, right = np.flatnonzero(columns)[[0, -1]]
    return slice(top, bottom + 1), slice(left, right + 1)


def scale_of(pixels: np.ndarray, valid: np.ndarray | None, data_range: float | None) -> Scale:
    """The range, and the origin nearest to zero from which that range covers the data."""
    if pixels.dtype == np.uint8 and data_range in (None, 255):
        return Scale(0.0, 255.0, np.float32)
    extremes = [(v.min(), v.max()) for v in _included_values(pixels, valid) if v.size] or [(0, 0)]
    low, high = float(np.min(extremes)), float(np.max(extremes))
    if data_range is None:
        data_range = 255.0 if pixels.dtype == np.int8 else high - low
    origin = min(low, max(0.0, high - data_range))
    # Single precision is good for five decimals of a metric, unless the data overruns its range.
    return Scale(origin, data_range, np.float32 if high - low <= data_range else np.float64)


def check_range(scale: Scale) -> None:
    if scale.range == 0:
        raise Undefined("The original has one value only, so there is no range to measure by.")
    if math.isinf(scale.range):
        raise Undefined("The original's values span more than a floating-point number can hold.")


def strips(rows: int, samples_per_row: int) -> Iterator[slice]:
    """Runs of rows small enough that copying one costs no memory to speak of."""
    step = max(1, STRIP // samples_per_row)
    return (slice(start, start + step) for start in range(0, rows, step))


def size(array: np.ndarray) -> str:
    shape = array.shape[:2] if array.shape[2:] == (1,) else array.shape
    return " × ".join(map(str, shape)) or "a single value"


def _included_values(pixels: np.ndarray, valid: np.ndarray | None) -> Iterator[np.ndarray]:
    for rows in strips(len(pixels), pixels[0].size):
        yield pixels[rows] if valid is None else pixels[rows][valid[rows]]
