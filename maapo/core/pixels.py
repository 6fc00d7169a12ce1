"""The two passes over an image's samples: counting them, and painting them by class.

Both work a strip at a time. Only counting samples of over 16 bits needs a copy, of one band.
"""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from maapo.core.histogram import Histogram
from maapo.core.image import Image

LEFT_OUT = 255  # the label of a sample that belongs to no class
_STRIP = 1 << 18  # pixels
_OPENCV_STRIP = 1 << 24  # OpenCV counts in float32, which is exact up to here
_OPENCV_BANDS = 4


def strips(shape: Sequence[int], size: int = _STRIP) -> Iterator[tuple[slice, slice]]:
    """Rectangles of at most ``size`` pixels that cover an image."""
    height, width = shape[:2]
    rows = max(1, size // width)
    for top in range(0, height, rows):
        for left in range(0, width, size):
            yield slice(top, top + rows), slice(left, left + size)


def count(image: Image, index: int) -> Histogram:
    """Every distinct value among one band's included samples, with its exact count."""
    samples, valid = image.band(index)
    if not _has_few_levels(samples.dtype):
        return _count_by_sorting(samples.flatten() if valid is None else samples[valid])
    levels = _all_levels(samples.dtype)
    counts = np.zeros(len(levels), dtype=np.int64)
    if _suits_opencv(image.pixels):
        for strip in strips(samples.shape, _OPENCV_STRIP):
            mask = None if valid is None else np.ascontiguousarray(valid[strip]).view(np.uint8)
            part = cv2.calcHist([image.pixels[strip]], [index], mask, [256], [0, 256])
            counts += part.ravel().astype(np.int64)
    else:
        for strip in strips(samples.shape):
            codes = _codes(samples[strip])
            included = codes.ravel() if valid is None else codes[valid[strip]]
            counts += np.bincount(included, minlength=len(levels))
    used = np.flatnonzero(counts)
    used = used[np.argsort(levels[used], kind="stable")]
    return Histogram.of_values(levels[used].astype(np.int64), counts[used], samples.dtype)


def _count_by_sorting(values: np.ndarray) -> Histogram:
    """As `numpy.unique`, in a third of its memory: ``values`` becomes the histogram's own array."""
    values.sort()
    counts = np.empty(len(values), np.int32 if len(values) < 2**31 else np.int64)
    start = found = 0
    while start < len(values):
        last = values[min(start + _STRIP, len(values)) - 1]
        stop = start + int(values[start:].searchsorted(last, "right"))
        ends = np.flatnonzero(np.append(values[start + 1 : stop] != values[start : stop - 1], True))
        values[found : found + len(ends)] = values[start + ends]
        counts[found : found + len(ends)] = np.diff(ends, prepend=-1)
        start, found = stop, found + len(ends)
    for array in values, counts:
        array.resize(found, refcheck=False)  # no view of either is left
    if found > _STRIP and counts.max() < 2**15:  # nearly all distinct: as large as the band
        counts = counts.astype(np.int16)
    return Histogram.of_values(values, counts, values.dtype)


def paint(
    image: Image,
    thresholds: Sequence[Sequence[float]],
    paints: Sequence[np.ndarray],
    left_out: int | None,
) -> np.ndarray:
    """Give each sample ``paints[band][class]``, and each left-out one ``left_out`` or itself."""
    pixels = image.pixels
    edges = [np.array(band, dtype=np.float64) for band in thresholds]
    tables = []
    if _has_few_levels(pixels.dtype):
        levels = _all_levels(pixels.dtype)
        tables = [p[np.digitize(levels, e)] for p, e in zip(paints, edges, strict=True)]
    if _suits_opencv(pixels):
        painted = cv2.LUT(pixels, np.stack(tables, axis=-1)[None]).reshape(pixels.shape)
    else:
        painted = np.empty(pixels.shape, dtype=paints[0].dtype)
        for strip in strips(pixels.shape):
            source, target = np.atleast_3d(pixels[strip]), np.atleast_3d(painted[strip])
            for index, band_paints in enumerate(paints):
                samples = source[..., index]
                if tables:
                    target[..., index] = tables[index].take(_codes(samples))
                else:
                    target[..., index] = band_paints.take(
                        edges[index].searchsorted(samples, "right")
                    )
    if image.valid is not None:
        for strip in strips(pixels.shape):
            fill = pixels[strip] if left_out is None else left_out
            np.copyto(painted[strip], fill, where=~dense(image.valid[strip]))
    return painted


def dense(valid: np.ndarray) -> np.ndarray:
    """A mask that the bands share, written out for each: NumPy is slow over a short last axis."""
    if valid.ndim < 3 or valid.strides[2]:
        return valid
    return np.stack([valid[..., 0]] * valid.shape[2], axis=-1)


def _has_few_levels(dtype: np.dtype) -> bool:
    return dtype.kind in "iu" and dtype.itemsize <= 2


def _suits_opencv(pixels: np.ndarray) -> bool:
    return pixels.dtype == np.uint8 and np.atleast_3d(pixels).shape[2] <= _OPENCV_BANDS


def _codes(samples: np.ndarray) -> np.ndarray:
    """The samples' bits as unsigned numbers, which index `_all_levels`."""
    return samples.view(f"u{samples.itemsize}")


def _all_levels(dtype: np.dtype) -> np.ndarray:
    return np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype)
