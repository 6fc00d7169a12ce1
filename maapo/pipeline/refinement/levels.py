"""The places at which a refinement may put one band's thresholds."""

from collections.abc import Sequence

import numpy as np

from maapo.core.histogram import Histogram
from maapo.thresholding.objective import LOWER, UPPER

MOST_STEPS = 256

Cuts = tuple[int, ...]  # the steps at which classes 1 to k start


class CandidateLevels:
    """One band's values in at most 256 *steps*, between which thresholds can lie.

    With few enough distinct values, each is a step. Otherwise every current class is divided into
    as many steps as the others, so the steps are finest where the classes are narrow.
    """

    def __init__(self, histogram: Histogram, thresholds: Sequence[float]) -> None:
        current = histogram.cuts_at(thresholds)
        starts = _starts(current, len(histogram))
        self.size = len(starts)
        self.k = min(len(thresholds), max(self.size - 1, 0))
        self.start = np.searchsorted(starts, current[: self.k]).clip(1, self.size - 1)
        self.edges = histogram.thresholds_at(starts[1:])
        self._dtype = histogram.dtype
        self._lowest = histogram.values[starts].astype(np.float64)
        values, counts = (np.split(a, starts[1:]) for a in (histogram.values, histogram.counts))
        self._counts = np.array([part.sum() for part in counts], np.float64)
        parts = zip(values, counts, strict=True)
        # Counted from each step's lowest value, so that large levels lose no digits.
        self._excess = np.array([((v.astype(np.float64) - v[:1]) * n).sum() for v, n in parts])

    def coordinates(self, cuts: np.ndarray) -> np.ndarray:
        """Where in the optimizers' box these cuts lie."""
        return LOWER + (cuts - 1) * ((UPPER - LOWER) / max(self.size - 2, 1))

    def cuts(self, coordinates: np.ndarray) -> list[Cuts]:
        """The cuts of each ascending row, moved on where they would leave a class empty."""
        nearest = ((coordinates - LOWER) * ((self.size - 2) / (UPPER - LOWER)) + 1.5).astype(int)
        order = np.arange(self.k)
        spaced = np.maximum.accumulate(nearest - order, axis=1).clip(max=self.size - self.k)
        return list(map(tuple, (spaced + order).tolist()))

    def thresholds(self, cuts: Cuts) -> tuple[float, ...]:
        return tuple(self.edges[cut - 1] for cut in cuts)

    def paints(self, cuts: Cuts) -> np.ndarray:
        """Each class's mean in the band's dtype, rounded half up on integers."""
        if not self.size:
            return np.zeros(1, self._dtype)
        starts = [0, *cuts]
        first = self._lowest[starts]
        above = self._lowest - np.repeat(first, np.diff([*starts, self.size]))
        means = np.add.reduceat(above * self._counts + self._excess, starts)
        means /= np.add.reduceat(self._counts, starts)
        offsets = means if self._dtype.kind == "f" else np.floor(means + 0.5)
        return (first + offsets).astype(self._dtype)


def _starts(current: np.ndarray, values: int) -> np.ndarray:
    """The index of each step's lowest value. The current cuts are among them."""
    if values <= MOST_STEPS:
        return np.arange(values)
    ends = np.unique([0, *current, values])
    per_class = MOST_STEPS // (len(ends) - 1)
    spread = np.linspace(ends[:-1], ends[1:], per_class, endpoint=False)
    return np.unique(spread.astype(np.int64))
