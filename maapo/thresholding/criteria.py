"""What makes one set of thresholds better than another.

Every criterion is maximised and is a sum of one term per class. A criterion names a few quantities
per bin and says how a class's term follows from their sums over the class. That is all that the
exact solver and the optimizers need. Equation numbers are those of Wang et al. (2025).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from maapo._util.errors import MaapoError
from maapo.core.histogram import MOST_BINS, Histogram
from maapo.optimizers import Parameter

EPS = float(np.finfo(np.float64).eps)
DEFAULT_ALPHA = 0.5
# Beyond this range, a rare level's share to the power α underflows.
ORDER = Parameter(
    "alpha",
    "Order (α)",
    "Below 1, rare tones count for more. 1 is Kapur.",
    DEFAULT_ALPHA,
    0.01,
    20.0,
)


class Terms(NamedTuple):
    quantities: tuple[np.ndarray, ...]  # each has one number per bin
    term: Callable[..., np.ndarray]  # of each quantity's sum over a class
    constant: float = 0.0  # added to the sum of the terms to give the score
    rescale: Callable[[Any], Any] | None = None  # an increasing function applied to that sum


@dataclass(frozen=True)
class Criterion:
    name: str
    label: str
    summary: str
    terms: Callable[[np.ndarray, Histogram, float], Terms]  # of shares p, bins and alpha
    most_bins: int = 4_096  # the general exact solver takes time as the square of this
    scores_unused_levels: bool = False
    parameter: Parameter | None = None  # what the option `alpha` means here, if anything


def otsu(p: np.ndarray, bins: Histogram, alpha: float) -> Terms:
    """Between-class variance, Eqs. 23 to 27: w (m − image mean)²."""
    if bins.dtype.itemsize <= 2:
        return Terms((p, p * (bins.values - np.dot(p, bins.values))), lambda w, s: s * s / w)
    # Wider data can hold an outlier whose term rounds all the others away. The same score is the
    # total variance less the variance within classes, to which a lone outlier adds nothing.
    moments = _moments(p, bins)
    total = float(_scatter(*(moment.sum() for moment in moments)))
    return Terms(moments, lambda w, s1, s2: -_scatter(w, s1, s2), total)


def kapur(p: np.ndarray, bins: Histogram, alpha: float) -> Terms:
    """Entropy, Eqs. 28 and 29: −Σ q ln q with q = p / w."""
    return Terms((p, p * np.log(p)), lambda w, s: np.log(w) - s / w)


def kapur_paper(p: np.ndarray, bins: Histogram, alpha: float) -> Terms:
    """With an epsilon in every bin, a class of n unused levels scores ln n."""
    return kapur(p + EPS, bins, alpha)


def cross_entropy(p: np.ndarray, bins: Histogram, alpha: float) -> Terms:
    """Li and Lee (1993): w m ln m, with negative data shifted to start at 0."""
    levels = bins.values.astype(np.float64) - min(0.0, float(bins.low[0]))
    return Terms((p, p * levels), lambda w, s: s * np.log(np.where(s > 0, s / w, 1.0)))


def renyi(p: np.ndarray, bins: Histogram, alpha: float) -> Terms:
    """Rényi's entropy: ln(Σ q^α) / (1 − α), whose limit at α = 1 is Kapur's."""
    if abs(alpha - 1) < 1e-6:
        return kapur(p, bins, alpha)
    return Terms((p, p**alpha), lambda w, s: (np.log(s) - alpha * np.log(w)) / (1 - alpha))


def tsallis(p: np.ndarray, bins: Histogram, alpha: float) -> Terms:
    """Tsallis's entropy, (1 − Σ q^α) / (α − 1), combined as S + S′ + (1 − α) S S′.

    The result is an increasing function of the sum of the classes' Rényi entropies.
    """
    terms = renyi(p, bins, alpha)
    if abs(alpha - 1) < 1e-6:
        return terms
    return terms._replace(rescale=lambda total: np.expm1((1 - alpha) * total) / (1 - alpha))


def masi(p: np.ndarray, bins: Histogram, alpha: float) -> Terms:
    """Masi's entropy: ln(1 + (1 − α) H) / (1 − α), where H is Kapur's."""
    shannon = kapur(p, bins, alpha)
    if alpha == 1:
        return shannon

    def term(w: np.ndarray, s: np.ndarray) -> np.ndarray:
        scaled = (1 - alpha) * shannon.term(w, s)
        if scaled.min(initial=0) <= -1:
            safe = 1 + np.floor(100 / np.log(len(bins))) / 100
            raise MaapoError(
                f"With alpha = {alpha:g}, Masi's entropy is undefined for some classes of this "
                f"image. Use an alpha of at most {safe:g}."
            )
        return np.log1p(scaled) / (1 - alpha)

    return shannon._replace(term=term)


def min_error(p: np.ndarray, bins: Histogram, alpha: float) -> Terms:
    """Kittler and Illingworth (1986): w (ln w − ln σ), with σ² at least a bin's own."""
    floor = max(bins.resolution**2 / 12, 1e-300)

    def term(w: np.ndarray, s1: np.ndarray, s2: np.ndarray) -> np.ndarray:
        return w * (np.log(w) - np.log(np.maximum(_scatter(w, s1, s2) / w, floor)) / 2)

    return Terms(_moments(p, bins), term)


def _moments(p: np.ndarray, bins: Histogram) -> tuple[np.ndarray, ...]:
    """p, p v and p v², with v counted from the middle bin so that large levels lose no digits."""
    centred = bins.values.astype(np.float64) - float(bins.values[len(bins) // 2])
    return p, p * centred, p * centred**2


def _scatter(w: np.ndarray, s1: np.ndarray, s2: np.ndarray) -> np.ndarray:
    """w σ² from a class's moments; 0 where only rounding error is left."""
    scatter = s2 - s1 * (s1 / w)
    return np.where(scatter > 8 * EPS * s2, scatter, 0.0)


CRITERIA = {
    criterion.name: criterion
    for criterion in (
        Criterion(
            "otsu",
            "Otsu",
            "Makes each class as uniform as possible; the usual first choice.",
            otsu,
            most_bins=MOST_BINS,
        ),
        Criterion(
            "kapur",
            "Kapur",
            "Keeps the most information in each class, which gives rare tones their own class.",
            kapur,
        ),
        Criterion(
            "kapur-paper",
            "Kapur (as in the paper)",
            "Kapur as the paper computed it, which can spend a class on levels that no pixel has.",
            kapur_paper,
            scores_unused_levels=True,
        ),
        Criterion(
            "cross-entropy",
            "Cross entropy",
            "Like Otsu but finer in the dark tones, which suits fluorescence images.",
            cross_entropy,
        ),
        Criterion(
            "renyi",
            "Rényi entropy",
            "Like Kapur, with a parameter (α) for how much rare tones count.",
            renyi,
            parameter=ORDER,
        ),
        Criterion(
            "min-error",
            "Minimum error",
            "Fits a bell curve to each class, which suits classes of very different sizes.",
            min_error,
        ),
        Criterion(
            "tsallis",
            "Tsallis entropy",
            "Common in papers; its best thresholds are those of Rényi entropy with the same α.",
            tsallis,
            parameter=replace(ORDER, label="Index (q, here α)"),
        ),
        Criterion(
            "masi",
            "Masi entropy",
            "Like Kapur; below α = 1 it favours classes that hold equal information.",
            masi,
            parameter=replace(
                ORDER,
                label="Parameter (r, here α)",
                help="1 is Kapur. Above about 1.18 it is undefined on many images.",
                high=2.0,
            ),
        ),
    )
}
