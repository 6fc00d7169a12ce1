"""The classes of one band, measured from its histogram or from its labels."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maapo.core.histogram import Histogram, chunks


class ClassRow(NamedTuple):
    """One class. It holds the values from ``low`` to ``high``, both included."""

    low: float
    high: float
    mean: float | None  # None for a class without pixels
    pixels: int
    share: float  # of the band's included pixels

    @property
    def span(self) -> str:
        """The range as people read it: "82–119", "-896 to -412"."""
        low, high = value_text(self.low), value_text(self.high)
        if self.low == self.high:
            return low
        return f"{low} to {high}" if "-" in low + high else f"{low}–{high}"


def value_text(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.6g}"


class Classes(NamedTuple):
    rows: tuple[ClassRow, ...]
    paints: np.ndarray  # each class's mean in the band's dtype, rounded half up on integers
    squared_error: float  # summed over the samples, once painted


def measure_classes(histogram: Histogram, thresholds: Sequence[float]) -> Classes:
    """``histogram`` has one bin per distinct value, so every figure is exact."""
    edges = [0, *histogram.cuts_at(thresholds).tolist(), len(histogram)]
    total = int(histogram.counts.sum())
    paints = np.zeros(len(edges) - 1, dtype=histogram.dtype)
    rows, squared_error = [], 0.0
    for number, (start, stop) in enumerate(pairwise(edges)):
        values, counts = histogram.values[start:stop], histogram.counts[start:stop]
        low, high = _bounds(histogram, thresholds, number, values)
        if start == stop:
            rows.append(ClassRow(low, high, None, 0, 0.0))
            continue
        size, first = int(counts.sum()), values.item(0)
        parts = [(values[part], counts[part]) for part in chunks(0, len(values))]
        # Offsets from the first value are small numbers, whose sums stay exact.
        mean = sum(float(((v.astype(np.float64) - first) * n).sum()) for v, n in parts) / size
        paints[number] = first + (math.floor(mean + 0.5) if histogram.integer else mean)
        for v, n in parts:
            errors = v.astype(np.float64) - first - (paints.item(number) - first)
            squared_error += float((np.square(errors, out=errors) * n).sum())
        rows.append(ClassRow(low, high, first + mean, size, size / total))
    return Classes(tuple(rows), paints, squared_error)


def measure_labels(
    labels: np.ndarray, values: np.ndarray, ranges: Sequence[tuple[float, float]]
) -> Classes:
    """Measure the classes that ``labels`` gives to ``values``; each has an entry in ``ranges``."""
    return classes_of_moments([label_moments(labels, values, len(ranges))], ranges, values.dtype)


def label_moments(labels: np.ndarray, values: np.ndarray, classes: int) -> np.ndarray:
    """Return a row each of the classes' sizes, means, and sums of squared deviations."""
    labels, values = labels.ravel(), values.ravel()
    parts = []
    for part in chunks(0, len(labels)):
        numbers, samples = labels[part], values[part]
        if not (inside := numbers < classes).all():
            numbers, samples = numbers[inside], samples[inside]
        numbers, samples = numbers.astype(np.intp), samples.astype(np.float64)
        sizes = np.bincount(numbers, minlength=classes)
        means = np.bincount(numbers, samples, classes) / np.maximum(sizes, 1)
        samples -= means[numbers]
        parts.append((sizes, means, np.bincount(numbers, samples * samples, classes)))
    return _joined(np.array(parts, dtype=np.float64))


def classes_of_moments(
    parts: Sequence[np.ndarray], ranges: Sequence[tuple[float, float]], dtype: np.dtype
) -> Classes:
    """Measure the classes from the `label_moments` of the parts of an image."""
    sizes, means, scatter = _joined(np.array(parts))
    # A sum of parts' means is off by rounding, which must not turn an exact half downwards.
    paints = (means if dtype.kind == "f" else np.floor(means.round(9) + 0.5)).astype(dtype)
    total = max(sizes.sum(), 1)
    rows = tuple(
        ClassRow(low, high, float(mean) if size else None, int(size), float(size / total))
        for (low, high), size, mean in zip(ranges, sizes, means, strict=True)
    )
    return Classes(rows, paints, float((scatter + sizes * (means - paints) ** 2).sum()))


def _joined(parts: np.ndarray) -> np.ndarray:
    sizes, means, scatter = parts.swapaxes(0, 1)
    size = sizes.sum(axis=0)
    origin = means[sizes.argmax(axis=0), np.arange(len(size))]  # keeps equal means exactly equal
    mean = origin + (sizes * (means - origin)).sum(axis=0) / np.maximum(size, 1)
    return np.array([size, mean, (scatter + sizes * (means - mean) ** 2).sum(axis=0)])


def _bounds(
    histogram: Histogram, thresholds: Sequence[float], number: int, values: np.ndarray
) -> tuple[float, float]:
    """Integer classes meet end to end; float classes run from their least to greatest sample."""
    if not histogram.integer and len(values):
        return values.item(0), values.item(-1)
    if histogram.dtype == np.uint8:
        ends = [0, 255]
    else:
        ends = histogram.values[[0, -1]].tolist() if len(histogram) else [0, 0]
    low = thresholds[number - 1] if number else ends[0]
    high = thresholds[number] - histogram.integer if number < len(thresholds) else ends[1]
    return (low, max(low, high)) if number else (min(low, high), high)
