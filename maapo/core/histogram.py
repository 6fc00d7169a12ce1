"""The histogram of one band: all that a search ever sees of an image."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maapo._util.errors import MaapoError

MOST_BINS = 65_536  # no criterion is solved on more, so a pooled histogram keeps no more
_CHUNK = 1 << 18  # bins widened to float64 at a time: a float band has nearly one for each pixel


@dataclass(frozen=True, eq=False)
class Histogram:
    """The occupied bins of a band, ascending, in the image's own units.

    With ``width == 0`` each bin is one distinct value, and ``low``, ``high`` and ``values`` are the
    same array. Otherwise they are the least, the greatest and the mean sample of each bin.
    """

    low: np.ndarray
    high: np.ndarray
    values: np.ndarray
    counts: np.ndarray
    dtype: np.dtype  # of the samples
    width: float = 0.0
    memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_values(cls, values: np.ndarray, counts: np.ndarray, dtype: np.dtype) -> "Histogram":
        return cls(values, values, values, counts, dtype)

    @classmethod
    def of_counts(cls, counts: ArrayLike) -> "Histogram":
        """From a user's histogram whose index is the level. Counts may be shares."""
        try:
            dense = np.asarray(counts)
        except ValueError as error:
            raise MaapoError("A histogram must be a flat list of counts.") from error
        if dense.ndim != 1 or dense.dtype.kind not in "iuf":
            raise MaapoError(
                f"A histogram must be a flat list of counts, not {dense.dtype} of shape "
                f"{dense.shape}. For an image, use segment."
            )
        levels = (dense != 0).nonzero()[0]
        occupied = dense[levels].astype(np.float64)
        if not len(levels):
            raise MaapoError("The histogram is empty: every count is 0.")
        if not (occupied.min() > 0 and occupied.max() < math.inf):
            raise MaapoError("A histogram's counts must be finite and not negative.")
        return cls.of_values(levels, occupied, np.min_scalar_type(len(dense) - 1))

    def __len__(self) -> int:
        return len(self.counts)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"memo": {}}

    @property
    def integer(self) -> bool:
        return self.dtype.kind != "f"

    @property
    def resolution(self) -> float:
        """The width that one bin stands for."""
        if self.width or self.integer or len(self) < 2:
            return self.width or 1.0
        return float(np.diff(self.values.astype(np.float64)).min())

    def thresholds_at(self, cuts: np.ndarray) -> tuple[float, ...]:
        """The thresholds that start a new class at each of these bins.

        On integer data that is the lowest level that does so; on floats, the bin's first sample.
        """
        if self.integer:
            return tuple([level + 1 for level in self.high[cuts - 1].tolist()])
        return tuple(self.low[cuts].tolist())

    def cuts_at(self, thresholds: Iterable[float]) -> np.ndarray:
        """How many bins lie below each threshold."""
        if len(self) > _CHUNK:  # NumPy would first convert every value
            return np.array(
                [bisect_left(self.values, float(t), key=float) for t in thresholds], int
            )
        return np.searchsorted(self.values, np.fromiter(thresholds, np.float64))

    def binned(self, most: int) -> "Histogram":
        """At most ``most`` occupied bins, of the narrowest power-of-two width that allows it.

        Only occupied bins count, so far outliers cost one bin each instead of stretching all of
        them. The grids nest, so binning parts first gives the same as binning their sum.
        """
        if len(self) <= most:
            return replace(self)
        low = self.low
        # An even sample needs no wider bins than the whole, and finds a close start cheaply.
        sample = low[:: max(1, len(low) // (8 * most))].astype(np.float64)
        finest = max(self.width, float(np.diff(sample).min()) / 2, 1.0 if self.integer else 1e-150)
        too_fine = math.floor(math.log2(finest)) - 1
        enough = math.ceil(math.log2(max(float(low[-1]) - float(low[0]), finest))) + 1
        while enough - too_fine > 1:
            middle = (enough + too_fine) // 2
            if len(_bin_starts(sample, 2.0**middle)) > most:
                too_fine = middle
            else:
                enough = middle
        width = 2.0**enough
        while len(starts := _bin_starts(low, width)) > most:
            width *= 2
        return self._merged(starts, width)

    def padded(self, first: int, last: int) -> "Histogram":
        """With an empty bin for each unused level from ``first`` to ``last``."""
        counts = np.zeros(last - first + 1)
        counts[self.values.astype(np.int64) - first] = self.counts
        return Histogram.of_values(np.arange(first, last + 1), counts, self.dtype)

    def _merged(self, starts: np.ndarray, width: float) -> "Histogram":
        # Whole bins, about a chunk's worth at a time.
        ends = np.append(starts, len(self))
        groups = np.unique(np.append(ends.searchsorted(range(0, len(self), _CHUNK)), len(starts)))
        counts, sums = np.empty(len(starts), self.counts[:0].sum().dtype), np.empty(len(starts))
        for first, last in pairwise(groups):
            part, within = slice(ends[first], ends[last]), starts[first:last] - ends[first]
            counts[first:last] = np.add.reduceat(self.counts[part], within)
            products = np.multiply(self.values[part], self.counts[part], dtype=np.float64)
            sums[first:last] = np.add.reduceat(products, within)
        low, high = self.low[starts], np.maximum.reduceat(self.high, starts)
        if not width:
            return Histogram.of_values(low, counts, self.dtype)
        return Histogram(low, high, np.clip(sums / counts, low, high), counts, self.dtype, width)


def chunks(start: int, stop: int) -> Iterator[slice]:
    """Runs of bins that are short enough to copy."""
    return (slice(first, min(first + _CHUNK, stop)) for first in range(start, stop, _CHUNK))


def _bin_starts(ascending: np.ndarray, width: float) -> np.ndarray:
    starts = [np.zeros(1, np.intp)]
    for part in chunks(1, len(ascending)):
        values = ascending[part.start - 1 : part.stop]
        keys = np.floor(values / np.float64(width)) if width else values
        starts.append(np.flatnonzero(keys[1:] != keys[:-1]) + part.start)
    return np.concatenate(starts)


def pool(histograms: Iterable[Histogram], most: int = MOST_BINS) -> Histogram:
    """The histogram of several bands together. Memory stays bounded however many there are."""
    parts = iter(histograms)
    total = next(parts).binned(most)
    for histogram in parts:
        if histogram.dtype != total.dtype:
            raise MaapoError(f"Cannot pool {histogram.dtype} samples with {total.dtype} samples.")
        part = histogram.binned(most)
        if not (len(total) and len(part)):
            total = total if len(total) else part
            continue
        order = np.argsort(np.concatenate((total.low, part.low)), kind="stable")
        low, high, values, counts = (
            np.concatenate((getattr(total, name), getattr(part, name)))[order]
            for name in ("low", "high", "values", "counts")
        )
        width = max(total.width, part.width)
        both = Histogram(low, high, values, counts, total.dtype)
        total = both._merged(_bin_starts(low, width), width).binned(most)
    return total
