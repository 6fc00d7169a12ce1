"""Thresholding as a problem for any optimizer: k real numbers in a box, and a value to minimise."""

import numpy as np

from maapo._util.jit import compiled, inlined, unsigned
from maapo.core.histogram import Histogram
from maapo.thresholding.scorer import Scorer

LOWER, UPPER = 1.0, 255.0  # whatever the bit depth, since some optimizers take absolute steps
_TABLE_BINS = 512  # up to here, every class's term is worked out beforehand


class Box:
    """What a point of the box means on one histogram.

    On 8-bit data its coordinates are levels. Otherwise the box is spread evenly over the occupied
    bins: linear on ordinary data, while the gap before a far outlier takes up no room.
    """

    def __init__(self, bins: Histogram) -> None:
        self.size = len(bins)
        if bins.dtype == np.uint8:
            self.lookup = bins.cuts_at(range(1, 256))
        else:
            self.lookup = np.arange(1, self.size)
        self.scale = (len(self.lookup) - 1) / (UPPER - LOWER)

    def cuts(self, points: np.ndarray, sort: bool = False) -> np.ndarray:
        """Each point's ascending cuts, which leave no class empty. ``sort`` sorts the point too."""
        cuts = np.empty(points.shape, dtype=np.int64)
        _cuts(points if sort else points.copy(), self.lookup, self.scale, self.size, cuts)
        return cuts


class Objective:
    """The negated sum of each candidate's class terms."""

    def __init__(self, scorer: Scorer, sort: bool) -> None:
        self.scorer = scorer
        self.box = Box(scorer.bins)
        self.sort = sort
        self.table = scorer.table if self.box.size <= _TABLE_BINS else None
        self(np.full((1, 1), LOWER))  # compile now, outside the search's clock

    def __call__(self, points: np.ndarray) -> np.ndarray:
        box = self.box
        if self.table is not None:
            values = np.empty(len(points))
            rows = points if self.sort else points.copy()
            _look_up(rows, box.lookup, box.scale, self.table, values)
            return values
        edges = np.empty((len(points), points.shape[1] + 2), dtype=np.int64)
        edges[:, 0], edges[:, 1:-1], edges[:, -1] = 0, box.cuts(points, self.sort), box.size
        terms = self.scorer.terms(edges[:, :-1].ravel(), edges[:, 1:].ravel())
        return -terms.reshape(len(points), -1).sum(axis=1)


@compiled
def _cuts(
    points: np.ndarray, lookup: np.ndarray, scale: float, size: int, cuts: np.ndarray
) -> None:
    _sort_rows(points)
    count, k = points.shape
    for i in range(count):
        cut = 0
        for d in range(k):
            cuts[i, d] = cut = _next_cut(points[i, d], lookup, scale, cut, size - k + d)


@compiled
def _look_up(
    points: np.ndarray, lookup: np.ndarray, scale: float, table: np.ndarray, values: np.ndarray
) -> None:
    _sort_rows(points)
    (count, k), size = points.shape, len(table) - 1
    for i in range(count):
        start, total = 0, 0.0
        for d in range(k):
            cut = _next_cut(points[i, d], lookup, scale, start, size - k + d)
            total += table[unsigned(start), unsigned(cut)]
            start = cut
        values[i] = -(total + table[start, size])


@inlined
def _sort_rows(points: np.ndarray) -> None:
    """By insertion: rows are short and mostly in order."""
    for i in range(len(points)):
        for d in range(1, points.shape[1]):
            x, place = points[i, d], d
            if points[i, d - 1] > x:
                while place and points[i, place - 1] > x:
                    points[i, place] = points[i, place - 1]
                    place -= 1
                points[i, place] = x


@inlined
def _next_cut(x: float, lookup: np.ndarray, scale: float, before: int, latest: int) -> int:
    """Move on to the next occupied bin, but leave one for each class still to come."""
    cut = lookup[np.uint32((x - LOWER) * scale + 0.5)]
    cut = cut if cut > before else before + 1
    return cut if cut < latest else latest
