"""How many thresholds to use, from one pass of the exact Otsu solver per band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from maapo._util import limits
from maapo._util.text import counted
from maapo.core.histogram import Histogram
from maapo.thresholding.scorer import Scorer

MOST = 16
# Dividing a flat histogram puts neighbouring means √3 summed deviations apart. Only a valley
# between the classes gives more.
SEPARATED = 2.0
EXPLAINED = 0.95
OUTLYING = 0.25  # how far an outlier lies beyond the other samples, as a share of their range
RULE = (
    f"The rule: the most thresholds at which neighbouring classes' means still lie {SEPARATED:g} "
    f"summed deviations apart; if none do, the fewest that account for {EXPLAINED:.0%} of the "
    "variance. A few hot or dead pixels are left out."
)


@dataclass(frozen=True)
class Suggestion:
    k: int
    reason: str
    explained: np.ndarray  # the share of the variance that k = 1, 2, … thresholds account for
    error: np.ndarray  # the mean squared error that they leave


def suggest_k(histograms: Sequence[Histogram]) -> Suggestion:
    """The largest k whose classes all stand apart; failing that, the least that explains 95%.

    Separated classes decide only if the bands that have them hold half of the variance.
    """
    most = min(MOST, limits.THRESHOLDS.value)
    trimmed = (_without_outliers(histogram) for histogram in histograms if len(histogram))
    bands = [_variances_and_separation(histogram, most) for histogram in trimmed]
    error = np.mean([within for within, _ in bands] or [np.zeros(most + 1)], axis=0)
    if not error[0]:
        return Suggestion(1, "every band is flat", np.ones(most), error[1:])
    explained = 1 - error[1:] / error[0]
    if sum(within[0] for within, apart in bands if apart) >= len(bands) * error[0] / 2:
        k = max(apart for _, apart in bands)
        reason = f"the values fall into {k + 1} well-separated groups"
    elif explained[-1] >= EXPLAINED:
        k = int(np.argmax(explained >= EXPLAINED)) + 1
        reason = (
            f"there are no well-separated groups, and it takes {counted(k, 'threshold')} to "
            f"account for {EXPLAINED:.0%} of the variance"
        )
    else:
        k, reason = most, "there are no well-separated groups, and no more are tried"
    return Suggestion(k, reason, explained, error[1:])


def _few(histogram: Histogram) -> int:
    """The most samples that count as defects rather than as a class: 26 of 512 × 512."""
    if histogram.counts.min() < 1:  # shares do not say how many samples there are
        return 0
    return round(float(histogram.counts.sum()) ** 0.5 / 20)


def _without_outliers(histogram: Histogram) -> Histogram:
    """Leave out the few samples at either end that lie far from all the others."""
    few, counts, values = _few(histogram), histogram.counts, histogram.values
    below, above = (
        int(end[:few].cumsum().searchsorted(few, "right")) for end in (counts, counts[::-1])
    )
    low, high = float(values[below]), float(values[-1 - above])
    margin = OUTLYING * (high - low)
    first = np.count_nonzero(values[:below].astype(float) < low - margin)
    dropped = np.count_nonzero(values[len(values) - above :].astype(float) > high + margin)
    if not (first or dropped):
        return histogram
    kept = slice(first, len(values) - dropped)
    arrays = {name: getattr(histogram, name)[kept] for name in ("low", "high", "values", "counts")}
    return replace(histogram, **arrays)


def _variances_and_separation(histogram: Histogram, most: int) -> tuple[np.ndarray, int]:
    """The variance within classes for k = 0 to ``most``, and the largest k that separates."""
    scorer = Scorer.of(histogram, "otsu")
    bins = scorer.bins
    values, shares = bins.values.astype(np.float64), bins.counts / bins.counts.sum()
    own_variance = (bins.width or float(bins.integer)) ** 2 / 12
    within, apart, few = np.zeros(most + 1), 0, _few(bins)
    for k in range(min(most, scorer.most_thresholds), -1, -1):  # the first solves them all
        starts = np.concatenate(([0], scorer.optimal_cuts(k)))
        sizes = np.diff(starts, append=len(bins))
        weights = np.add.reduceat(shares, starts)
        offsets = values - np.repeat(values[starts], sizes)
        means = np.add.reduceat(shares * offsets, starts) / weights
        scatter = np.add.reduceat(shares * (offsets - np.repeat(means, sizes)) ** 2, starts)
        within[k] = scatter.sum()
        spread = np.sqrt(scatter / weights + own_variance)
        distant = np.diff(means + values[starts]) >= SEPARATED * (spread[:-1] + spread[1:])
        if distant.all() and np.add.reduceat(bins.counts, starts).min() > few:
            apart = max(apart, k)
    return within, apart
