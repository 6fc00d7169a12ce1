"""Score any thresholds for one criterion on one histogram, and find the best."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo.core.histogram import Histogram
from maapo.thresholding.criteria import CRITERIA, DEFAULT_ALPHA, Criterion
from maapo.thresholding.exact import best_cuts, solve_any, solve_otsu
from maapo.thresholding.sums import run_sums, sum_table

HIT = 1e-12  # a score this near the optimum, relatively, is the optimum
_LARGEST = 1e140  # squares of larger values overflow


class Scorer:
    """Thresholds appear here as *cuts*: the bins at which classes 1 to k start."""

    def __init__(self, histogram: Histogram, criterion: Criterion, alpha: float | None) -> None:
        extreme = 0 if histogram.integer else max(histogram.low[0], histogram.high[-1], key=abs)
        if abs(float(extreme)) > _LARGEST:
            raise MaapoError(
                f"The value {extreme} is too large to compute with. If it marks missing data, "
                "ignore that value."
            )
        self.criterion = criterion
        self.notes: list[str] = []
        self.bins = histogram.binned(criterion.most_bins)
        self.most_thresholds = len(self.bins) - 1
        if self.bins.width:
            self.notes.append(
                f"The values were grouped into {len(self.bins):,} bins of width "
                f"{self.bins.width:g}; “optimal” means optimal on those bins."
            )
        if criterion.scores_unused_levels:
            self._add_unused_levels()
        self._shares = self.bins.counts / self.bins.counts.sum()
        self._terms = criterion.terms(self._shares, self.bins, alpha or DEFAULT_ALPHA)
        self._quantities = np.array(self._terms.quantities)
        self._back = np.empty((0, 0), dtype=np.int32)

    @staticmethod
    def of(histogram: Histogram, criterion: str, alpha: float | None = None) -> "Scorer":
        """The histogram caches its latest scorer, so repeated runs and edits solve it once."""
        scorer = histogram.memo.get((criterion, alpha))
        if scorer is None:
            scorer = Scorer(histogram, CRITERIA[criterion], alpha)
            histogram.memo.clear()
            histogram.memo[criterion, alpha] = scorer
        return scorer

    def _add_unused_levels(self) -> None:
        bins = self.bins
        first, last = (0, 255) if bins.dtype == np.uint8 else (bins.low.item(0), bins.high.item(-1))
        if bins.integer and not bins.width and last - first < self.criterion.most_bins:
            self.bins = bins.padded(first, last)
        else:
            self.notes.append(
                f"Unused levels are scored only on integer data that spans at most "
                f"{self.criterion.most_bins:,} levels, so they play no part here."
            )

    @cached_property
    def _sums(self) -> np.ndarray:
        return sum_table(np.ascontiguousarray(self._quantities.T))

    def terms(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """The term of each class ``starts[i] <= bin < stops[i]``."""
        return self._terms.term(*run_sums(self._sums, starts, stops))

    @cached_property
    def table(self) -> np.ndarray:
        """``table[start, stop]``: every class's term. For histograms of few bins."""
        size = len(self.bins) + 1
        starts, stops = np.triu_indices(size, 1)
        table = np.zeros((size, size))
        table[starts, stops] = self.terms(starts, stops)
        return table

    def total(self, cuts: np.ndarray) -> float:
        """The sum of the class terms. A class without bins adds nothing."""
        starts = sorted({0, *cuts.tolist()} - {len(self.bins)})
        return sum(self._terms.term(*np.add.reduceat(self._quantities, starts, axis=1)).tolist())

    def score(self, total: Any) -> Any:
        """The criterion's value for a `total`, or for an array of them."""
        constant, rescale = self._terms.constant, self._terms.rescale
        return rescale(total) if rescale else constant + total

    def gap(self, total: float, best: float) -> float:
        """A total's shortfall in score, as a share of the best score; 0 only if there is none."""
        shortfall = self.score(best) - self.score(total) if self._terms.rescale else best - total
        gap = shortfall / (abs(self.score(best)) or 1.0)
        return max(float(gap), math.ulp(0)) if total < best else 0.0

    def tolerance(self, total: float) -> float:
        """How far below the best total a total still counts as optimal."""
        return HIT * max(1.0 if self.bins.integer else 0.0, abs(total))

    def optimal_cuts(self, k: int) -> np.ndarray:
        back = self._back
        if len(back) <= k:
            if self.criterion.name == "otsu":
                counts = np.asarray(self.bins.counts, dtype=np.float64)
                back = solve_otsu(self.bins.values.astype(np.float64), counts, k)
            else:
                back = solve_any(self.terms, len(self.bins), k)
            self._back = back
        return best_cuts(back, k)
