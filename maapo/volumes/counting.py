"""Adding up the histograms of blocks, so that the sum does not depend on the blocks' shape."""

import numpy as np

from maapo.core import pixels
from maapo.core.histogram import MOST_BINS, Histogram, pool
from maapo.core.image import Image

_DISTINCT = 1 << 22  # values that are kept apart, in all of a volume's bands together
_EMPTY = Image(np.zeros((1, 1), np.uint8))


def most_distinct(histograms: int) -> int:
    """How many distinct values each of this many histograms may have before it is binned."""
    return max(MOST_BINS, _DISTINCT // histograms)


def count(values: np.ndarray, valid: np.ndarray | None, most: int, step: float = 0.0) -> Histogram:
    """The histogram of the valid samples of an array of any shape."""
    rows = (-1, values.shape[-1])
    valid = None if valid is None else valid.reshape(rows)
    counted = pixels.count(_EMPTY.derive(pixels=values.reshape(rows), valid=valid), 0, step)
    return _bounded(counted, most)


def added(total: Histogram | None, part: Histogram, most: int) -> Histogram:
    if total is None:
        return part
    return _bounded(pool((total, part), MOST_BINS if total.width or part.width else 2 * most), most)


def _bounded(histogram: Histogram, most: int) -> Histogram:
    return histogram.binned(MOST_BINS) if len(histogram) > most else histogram
