"""The two passes over an image's samples: counting them, and painting them by class.

Both work a strip at a time. Only counting samples of over 16 bits needs a copy, of one band.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import cv2
import numpy as np

from maapo.core import byte_loops
from maapo.core.histogram import Histogram
from maapo.core.image import Image

LEFT_OUT = 255  # the label of a sample that belongs to no class
_STRIP = 1 << 18  # pixels
_LARGE_STRIP = 1 << 21  # worth a thread
_LARGEST_STRIP = 1 << 24  # OpenCV counts in float32, which is exact up to here
_OPENCV_BANDS = 4
_MANY_BYTES = 1 << 22  # below this, loading a compiled loop would take longer than it saves
_FEW_THRESHOLDS = 12  # up to here, comparing with each is quicker than bisection

T = TypeVar("T")
Strip = tuple[slice, slice]
Painter = Callable[[np.ndarray], np.ndarray]


def strips(shape: Sequence[int], size: int = _STRIP) -> Iterator[Strip]:
    """Rectangles of at most ``size`` pixels that cover an image."""
    height, width = shape[:2]
    rows = max(1, size // width)
    for top in range(0, height, rows):
        for left in range(0, width, size):
            yield slice(top, top + rows), slice(left, left + size)


def each_strip(work: Callable[[Strip], T], shape: Sequence[int]) -> Iterable[T]:
    """Apply ``work`` to large strips, on as many threads as OpenCV may use."""
    share = -(-shape[0] // cv2.getNumThreads()) * shape[1]
    parts = list(strips(shape, min(max(share, _LARGE_STRIP), _LARGEST_STRIP)))
    threads = min(len(parts), cv2.getNumThreads())
    if threads < 2:
        return list(map(work, parts))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, parts))


def snapshot(image: Image) -> Image:
    """Return the image with read-only arrays that nothing else can write to."""
    valid = image.valid
    if valid is not None and valid.ndim == 3 and not valid.strides[2]:
        valid = np.broadcast_to(_frozen(valid[..., 0])[..., None], valid.shape)
    elif valid is not None:
        valid = _frozen(valid)
    return image.derive(pixels=_frozen(image.pixels), valid=valid, metadata=dict(image.metadata))


def _frozen(array: np.ndarray) -> np.ndarray:
    copy = np.empty(array.shape, array.dtype)
    each_strip(lambda strip: np.copyto(copy[strip], array[strip]), array.shape)
    copy.flags.writeable = False
    return copy


def count_bands(image: Image, step: float = 0.0) -> tuple[Histogram, ...]:
    """Return `count` for each band."""
    pixels = image.pixels
    if image.valid is not None or not _suits_byte_loops(pixels):
        return tuple(count(image, index, step) for index in range(len(image.band_names)))
    parts = each_strip(lambda strip: byte_loops.count_bytes(pixels[strip]), pixels.shape)
    return tuple(
        Histogram.of_values(np.flatnonzero(counts), counts[counts > 0], pixels.dtype)
        for counts in np.sum(list(parts), axis=0)
    )


def count(image: Image, index: int, step: float = 0.0) -> Histogram:
    """Every distinct value among one band's included samples, with its exact count.

    ``step`` promises that floating-point samples are multiples of it, which is quicker to count.
    """
    samples, valid = image.band(index)
    if not _has_few_levels(samples.dtype):
        if step and (counted := _count_multiples(samples, valid, step)):
            return counted
        return _count_by_sorting(samples.flatten() if valid is None else samples[valid])
    levels = _all_levels(samples.dtype)

    def count_strip(strip: Strip) -> np.ndarray:
        mask = None if valid is None else np.ascontiguousarray(valid[strip]).view(np.uint8)
        if np.atleast_3d(image.pixels).shape[2] <= _OPENCV_BANDS:
            codes, band = _codes(image.pixels[strip]), index
        else:
            codes, band = np.ascontiguousarray(_codes(samples[strip])), 0
        found = cv2.calcHist([codes], [band], mask, [len(levels)], [0, len(levels)])
        return found.ravel()

    counts = np.zeros(len(levels), np.int64)
    for part in each_strip(count_strip, samples.shape):
        np.add(counts, part, out=counts, casting="unsafe")
    used = np.flatnonzero(counts)
    used = used[np.argsort(levels[used], kind="stable")]
    return Histogram.of_values(levels[used].astype(np.int64), counts[used], samples.dtype)


def _count_multiples(
    samples: np.ndarray, valid: np.ndarray | None, step: float
) -> Histogram | None:
    """Count them as 16-bit levels. None if they span more."""
    low, high = float(samples.min()), float(samples.max())
    if not (high - low) / step < 2**16:
        return None
    levels = np.empty(samples.shape, np.uint16)
    for strip in strips(samples.shape):
        levels[strip] = (samples[strip] - low) / step
    counted = count(Image(levels, valid), 0)
    values = (counted.values * step + low).astype(samples.dtype)
    return Histogram.of_values(values, counted.counts, samples.dtype)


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


def painter(
    whole: np.ndarray, thresholds: Sequence[Sequence[float]], paints: Sequence[np.ndarray]
) -> Painter:
    """Return a function that gives each sample of a part of ``whole`` ``paints[band][class]``."""
    dtype = whole.dtype
    edges = [np.array(band, dtype=np.float64) for band in thresholds]
    tables = []
    if dtype.itemsize == 1 or (_has_few_levels(dtype) and max(map(len, edges)) > _FEW_THRESHOLDS):
        levels = _all_levels(dtype)
        tables = [p[np.digitize(levels, e)] for p, e in zip(paints, edges, strict=True)]
    if dtype == np.uint8 == paints[0].dtype and len(paints) <= _OPENCV_BANDS:
        few = max(map(len, edges)) <= _FEW_THRESHOLDS
        return _byte_painter(tables, few and _suits_byte_loops(whole))

    are_numbers = [p.dtype == np.uint8 and np.array_equal(p, range(len(p))) for p in paints]

    def paint_band(samples: np.ndarray, index: int, out: np.ndarray) -> None:
        if tables:
            out[...] = tables[index].take(_codes(samples))
        elif are_numbers[index] and out.flags.c_contiguous:
            _intervals(np.ascontiguousarray(samples), edges[index], out)
        else:
            numbers = np.empty(samples.shape, np.uint8)
            _intervals(np.ascontiguousarray(samples), edges[index], numbers)
            out[...] = numbers if are_numbers[index] else paints[index].take(numbers)

    def paint(pixels: np.ndarray) -> np.ndarray:
        painted = np.empty(pixels.shape, dtype=paints[0].dtype)
        for strip in strips(pixels.shape):
            source, target = np.atleast_3d(pixels[strip]), np.atleast_3d(painted[strip])
            for index in range(len(paints)):
                paint_band(source[..., index], index, target[..., index])
        return painted

    return paint


def _byte_painter(tables: Sequence[np.ndarray], compiled: bool) -> Painter:
    table = np.stack(tables, axis=-1)[None]
    steps = byte_loops.steps_of(tables) if compiled else None

    def paint(pixels: np.ndarray) -> np.ndarray:
        if steps is None or not pixels.flags.c_contiguous:
            return cv2.LUT(pixels, table).reshape(pixels.shape)
        out = np.empty_like(pixels)
        each_strip(lambda at: byte_loops.paint_bytes(pixels[at], steps, out[at]), pixels.shape)
        return out

    return paint


def _suits_byte_loops(pixels: np.ndarray) -> bool:
    few_bands = np.atleast_3d(pixels).shape[2] <= byte_loops.MOST_BANDS
    return (
        pixels.dtype == np.uint8
        and pixels.size >= _MANY_BYTES
        and few_bands
        and pixels.flags.c_contiguous
    )


def _intervals(samples: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    """Store how many of the ascending edges each sample reaches, as uint8."""
    if not 0 < len(edges) <= _FEW_THRESHOLDS:
        out[...] = edges.searchsorted(samples, "right")
        return
    reaches = np.empty(samples.shape, np.uint8)
    for number, edge in enumerate(edges):
        # Comparing in the samples' own type is quicker, where that type can hold the edge.
        if samples.dtype.kind != "f":
            edge = math.ceil(edge)
        elif abs(edge) <= np.finfo(samples.dtype).max and samples.dtype.type(edge) == edge:
            edge = samples.dtype.type(edge)
        np.greater_equal(samples, edge, out=(reaches if number else out).view(bool))
        if number:
            out += reaches


def fill_left_out(painted: np.ndarray, valid: np.ndarray | None, fill: np.ndarray | int) -> None:
    """Set the left-out samples to a number, or to those of another array."""
    for strip in strips(painted.shape) if valid is not None else ():
        assert valid is not None
        source = fill[strip] if isinstance(fill, np.ndarray) else fill
        np.copyto(painted[strip], source, where=~dense(valid[strip]))


def label(image: Image, thresholds: Sequence[Sequence[float]]) -> np.ndarray:
    """Return the number of each sample's interval, or `LEFT_OUT`."""
    numbers = [np.arange(len(band) + 1, dtype=np.uint8) for band in thresholds]
    labels = painter(image.pixels, thresholds, numbers)(image.pixels)
    fill_left_out(labels, image.valid, LEFT_OUT)
    return labels


def dense(valid: np.ndarray) -> np.ndarray:
    """A mask that the bands share, written out for each: NumPy is slow over a short last axis."""
    if valid.ndim < 3 or valid.strides[2]:
        return valid
    return np.stack([valid[..., 0]] * valid.shape[2], axis=-1)


def _has_few_levels(dtype: np.dtype) -> bool:
    return dtype.kind in "iu" and dtype.itemsize <= 2


def _codes(samples: np.ndarray) -> np.ndarray:
    """The samples' bits as unsigned numbers, which index `_all_levels`."""
    return samples.view(f"u{samples.itemsize}")


def _all_levels(dtype: np.dtype) -> np.ndarray:
    return np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype)
