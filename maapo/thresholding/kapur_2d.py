"""Kapur's entropy on the histogram of grey level × non-local mean (Mittal and Saraswat, 2018).

k thresholds on each axis make k *corners*, and k + 1 blocks lie on the diagonal between them. The
score is the sum of the blocks' entropies. A block without pixels scores 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maapo._util.jit import compiled, inlined, unsigned

NAME, LABEL = "kapur-2d", "Kapur 2-D"
SUMMARY = (
    "Kapur on the histogram of grey level and non-local mean: twice the variables, and far harder."
)
LEVELS = 256
STRENGTH, PATCH, WINDOW = 10, 7, 21  # of the non-local means filter


class Sums(NamedTuple):
    """Over the cells below each corner. They are integers, so that differences are exact."""

    pixels: np.ndarray
    n_log_n: np.ndarray
    unit: float  # of n_log_n


@dataclass(frozen=True, eq=False)
class JointHistogram:
    counts: np.ndarray  # grey level × non-local mean
    edges: np.ndarray  # the first value of each level, in the image's units

    @classmethod
    def of_band(cls, band: np.ndarray, valid: np.ndarray | None) -> "JointHistogram":
        """Data that is not 8-bit is first divided into 256 equal steps."""
        import cv2

        included = np.ones(band.shape, bool) if valid is None else valid
        edges: np.ndarray = np.arange(LEVELS)
        levels = band
        if band.dtype != np.uint8 and included.any():
            low, high = float(band[included].min()), float(band[included].max())
            edges = np.linspace(low, high, LEVELS, endpoint=False)
            if band.dtype.kind != "f":
                edges = np.ceil(edges).astype(np.int64)
            levels = edges[1:].searchsorted(band, "right")
        # Left-out pixels get one value, so that what they hold cannot affect their neighbours.
        levels = np.where(included, levels, 0).astype(np.uint8)
        means = cv2.fastNlMeansDenoising(levels, None, STRENGTH, PATCH, WINDOW)
        cells = levels[included].astype(np.intp) * LEVELS + means[included]
        return cls(np.bincount(cells, minlength=LEVELS**2).reshape(LEVELS, LEVELS), edges)

    @cached_property
    def _sums(self) -> Sums:
        n_log_n = self.counts * np.log(np.maximum(self.counts, 1))
        unit = max(float(n_log_n.sum()), 1.0) / 2**61
        tables = (self.counts.astype(np.int64), np.rint(n_log_n / unit).astype(np.int64))
        pixels, sums = (np.pad(table.cumsum(0).cumsum(1), (1, 0)) for table in tables)
        return Sums(pixels, sums, unit)

    def scores(self, cuts: np.ndarray) -> np.ndarray:
        """Score n × 2 × k ascending levels: those of the grey axis, then those of the means."""
        scores = np.empty(len(cuts))
        _score(self._sums, np.ascontiguousarray(cuts, np.int64), scores)
        return scores

    def objective(self, points: np.ndarray, sort: bool) -> np.ndarray:
        """The negated scores of n × 2k candidates. ``sort`` sorts each half in place."""
        halves = (points if sort else points.copy()).reshape(len(points), 2, -1)
        halves.sort()
        return -self.scores(halves + 0.5)

    def optimal_cuts(self, k: int) -> np.ndarray:
        """The 2 × k levels with the highest score, by dynamic programming over the corners."""
        sums, side = self._sums, len(self.counts) + 1
        best, leaving, entering = (np.full((side, side, k + 2), -np.inf) for _ in range(3))
        best[0, 0, 0] = 0.0
        starts = np.empty((side * side, 2), np.int64)
        _solve(sums, best, leaving, entering, starts, np.empty(k + 2))
        corners = [(side - 1, side - 1)]
        for blocks in range(k, 0, -1):
            corners.append(_corner_before(sums, best, blocks, *corners[-1]))
        return np.array(corners[:0:-1]).T


@inlined
def _block(table: np.ndarray, a0: int, b0: int, a1: int, b1: int) -> int:
    a0, b0, a1, b1 = unsigned(a0), unsigned(b0), unsigned(a1), unsigned(b1)
    return (table[a1, b1] - table[a0, b1]) - (table[a1, b0] - table[a0, b0])


@inlined
def _entropy(sums: Sums, a0: int, b0: int, a1: int, b1: int) -> float:
    pixels = _block(sums.pixels, a0, b0, a1, b1)
    if not pixels:
        return 0.0
    return math.log(pixels) - _block(sums.n_log_n, a0, b0, a1, b1) * sums.unit / pixels


@compiled
def _score(sums: Sums, cuts: np.ndarray, scores: np.ndarray) -> None:
    last = len(sums.pixels) - 1
    for i in range(len(cuts)):
        a, b, total = 0, 0, 0.0
        for c in range(cuts.shape[2]):
            total += _entropy(sums, a, b, cuts[i, 0, c], cuts[i, 1, c])
            a, b = cuts[i, 0, c], cuts[i, 1, c]
        scores[i] = total + _entropy(sums, a, b, last, last)


@inlined
def _raise_to(target: np.ndarray, source: np.ndarray) -> None:
    for c in range(len(target)):
        target[c] = source[c] if source[c] > target[c] else target[c]


@inlined
def _add_block(after: np.ndarray, before: np.ndarray, entropy: float) -> None:
    for c in range(len(before) - 1):
        total = before[c] + entropy
        after[c + 1] = total if total > after[c + 1] else after[c + 1]


@compiled
def _solve(
    sums: Sums, best: np.ndarray, leaving: np.ndarray, entering: np.ndarray,
    starts: np.ndarray, running: np.ndarray,
) -> None:  # fmt: skip
    """Fill ``best[a, b, c]``, the highest score of c blocks that end at the corner (a, b).

    The pixels lie near the diagonal, so most corners differ from a neighbour only by an empty row
    or column, and give blocks with the same pixels. Blocks are therefore scored only between the
    other corners. ``entering`` carries scores forward to the corners at which a block can start
    (``starts``), and ``leaving`` carries them on from those at which one can end.
    """
    pixels, last, count = sums.pixels, len(best) - 1, 0
    for a in range(last + 1):
        for b in range(1, last + 1 if a else 0):
            if not _block(pixels, a - 1, 0, a, b):
                _raise_to(leaving[a, b], leaving[a - 1, b])
            elif not _block(pixels, 0, b - 1, a, b):
                _raise_to(leaving[a, b], leaving[a, b - 1])
            else:
                for s in range(count):
                    a0, b0 = starts[s, 0], starts[s, 1]
                    if b0 < b:
                        before = entering[unsigned(a0), unsigned(b0)]
                        _add_block(leaving[a, b], before, _entropy(sums, a0, b0, a, b))
            if _is_corner(a, b, last):
                _raise_to(best[a, b], leaving[a, b])
        _add_empty_blocks(pixels, best, a, running)
        for b in range(last if a < last else 0):
            _raise_to(entering[a, b], best[a, b])
            if a and not _block(pixels, a - 1, b, a, last):
                _raise_to(entering[a, b], entering[a - 1, b])
            if b and not _block(pixels, a, b - 1, last, b):
                _raise_to(entering[a, b], entering[a, b - 1])
            if _block(pixels, a, b, a + 1, last) and _block(pixels, a, b, last, b + 1):
                starts[count, 0], starts[count, 1] = a, b
                count += 1


@inlined
def _is_corner(a: int, b: int, last: int) -> bool:
    """Whether a block may end here: at a threshold on each axis, or at the end of both."""
    return (0 < a < last and 0 < b < last) or a == b == last


@compiled
def _add_empty_blocks(pixels: np.ndarray, best: np.ndarray, a: int, running: np.ndarray) -> None:
    """Improve row ``a`` of ``best`` by ending with a block that has no pixels."""
    last = len(best) - 1
    for a0 in range(a + 1):
        for b in range(last + 1):
            if not b or _block(pixels, a0, b - 1, a, b):
                for c in range(len(running)):
                    running[c] = -np.inf
            for c in range(len(running) - 1):
                running[c] = max(running[c], best[a0, b, c])
                if running[c] > best[a, b, c + 1] and _is_corner(a, b, last):
                    best[a, b, c + 1] = running[c]


@compiled
def _corner_before(sums: Sums, best: np.ndarray, blocks: int, a: int, b: int) -> tuple[int, int]:
    """Where the first ``blocks`` blocks end, on the best way to the corner (a, b)."""
    highest, corner, last = -np.inf, (0, 0), len(best) - 1
    for a0 in range(1, min(a + 1, last)):
        for b0 in range(1, min(b + 1, last)):
            total = best[a0, b0, blocks] + _entropy(sums, a0, b0, a, b)
            if total > highest:
                highest, corner = total, (a0, b0)
    return corner
