"""The proven optimum, by dynamic programming (Luessi et al. 2009; Menotti et al. 2015).

Both solvers return ``back``, where ``back[j, b]`` is the bin at which the last class starts in the
best division of the first ``b`` bins by ``j`` thresholds. One pass so serves every smaller k.
"""

from collections.abc import Callable

import numpy as np

from maapo._util.jit import compiled, inlined, unsigned

_BLOCK = 1 << 16  # class terms held at a time


def best_cuts(back: np.ndarray, k: int) -> np.ndarray:
    """The bins at which classes 1 to ``k`` start."""
    cuts = [back.shape[1] - 1]
    for j in range(k, 0, -1):
        cuts.append(back.item(j, cuts[-1]))
    return np.array(cuts[:0:-1], dtype=np.int64)


def solve_any(
    terms: Callable[[np.ndarray, np.ndarray], np.ndarray], bins: int, k: int
) -> np.ndarray:
    """Any sum of class terms, in O(k L²) time and O(k L) memory."""
    best = np.full((k + 2, bins + 1), -np.inf)  # best[c, b]: the first b bins in c classes
    best[0, 0] = 0.0
    back = np.zeros((k + 1, bins + 1), dtype=np.int32)
    rows = max(1, _BLOCK // bins)
    for first in range(0, bins, rows):
        last = min(first + rows, bins)
        starts, stops = np.triu_indices(last - first, 1, bins + 1 - first)
        _extend(best, back, terms(starts + first, stops + first), first, last)
    return back


@compiled
def _extend(best: np.ndarray, back: np.ndarray, terms: np.ndarray, first: int, last: int) -> None:
    """Try each class that starts in bins ``first`` to ``last - 1`` after each best division."""
    offset = 0
    for start in range(first, last):
        count = best.shape[1] - 1 - start
        row = terms[offset : offset + count]
        offset += count
        for j in range(min(len(back), start + 1)):
            before, after, origin = best[j, start], best[j + 1, start + 1 :], back[j, start + 1 :]
            for i in range(count):
                if before + row[i] > after[i]:
                    after[i] = before + row[i]
                    origin[i] = start


def solve_otsu(values: np.ndarray, counts: np.ndarray, k: int) -> np.ndarray:
    """Otsu, as the least scatter within classes, in O(k L log L) time."""
    bins = len(values)
    w, s1, s2, before, after = np.zeros((5, bins + 1))
    back = np.zeros((k + 1, bins + 1), dtype=np.int32)
    _sum_from_middle(values, counts, w, s1, s2)
    _divide(w, s1, s2, before, after, back)
    return back


@compiled
def _divide(
    w: np.ndarray, s1: np.ndarray, s2: np.ndarray,
    before: np.ndarray, after: np.ndarray, back: np.ndarray,
) -> None:  # fmt: skip
    """Fill ``back``. ``before`` and ``after`` hold the least scatters with j - 1 and j thresholds.

    The best start of the last class never moves left as ``b`` or ``j`` grows, so solving at halving
    strides leaves only a few starts to try for each ``b``.
    """
    k, bins = back.shape[0] - 1, back.shape[1] - 1
    for b in range(2, bins + 1):
        before[b] = _scatter(w[b] - w[0], s1[b] - s1[0], s2[b] - s2[0])
    for j in range(1, k + 1):
        span = bins - j  # b runs from j + 1 to bins; the last layer needs only b = bins
        stride = 1
        while stride < span:
            stride *= 2
        first_pass = True
        while stride and (first_pass or j < k):
            for b in range(bins if first_pass else bins - stride, j, -2 * stride):
                high = b - 1 if first_pass or back[j, b + stride] >= b else back[j, b + stride]
                low = back[j, b - stride] if b - stride > j else j
                low = low if low > back[j - 1, b] else back[j - 1, b]
                low = low if low < high else high
                least, start = np.inf, low
                for a in range(low, high + (high < b - 1)):
                    i = unsigned(a)
                    total = before[i] + _scatter(w[b] - w[i], s1[b] - s1[i], s2[b] - s2[i])
                    if total < least:
                        least, start = total, a
                if high == b - 1 and before[high] < least:  # one bin has no scatter at all
                    least, start = before[high], high
                after[b], back[j, b] = least, start
            stride //= 2
            first_pass = False
        before, after = after, before


@inlined
def _scatter(w: float, s1: float, s2: float) -> float:
    return s2 - s1 * (s1 / w) if w > 0 else 0.0


@compiled
def _sum_from_middle(
    values: np.ndarray, counts: np.ndarray, w: np.ndarray, s1: np.ndarray, s2: np.ndarray
) -> None:
    """Prefix sums of n, n v and n v², with v and the sums both counted from the middle bin.

    Magnitudes then grow outwards, so a far outlier cannot round away the bins inside it.
    """
    bins = len(values)
    middle = bins // 2
    for i in range(middle, bins):
        n, v = counts[i], values[i] - values[middle]
        w[i + 1], s1[i + 1], s2[i + 1] = w[i] + n, s1[i] + n * v, s2[i] + n * v * v
    for i in range(middle - 1, -1, -1):
        n, v = counts[i], values[i] - values[middle]
        w[i], s1[i], s2[i] = w[i + 1] - n, s1[i + 1] - n * v, s2[i + 1] - n * v * v
