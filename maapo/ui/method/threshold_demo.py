"""An interactive histogram that shows what one threshold does to an image."""

from functools import cache
from typing import Any

import numpy as np

from maapo.core.histogram import Histogram
from maapo.io import samples
from maapo.thresholding.criteria import CRITERIA, DEFAULT_ALPHA
from maapo.ui.common import components, shell


def draw() -> None:
    components.mount("threshold", _data())


@cache
def _data() -> dict[str, Any]:
    """The browser gets every threshold's score, so that dragging needs no rerun."""
    pixels = samples.load("coins").pixels
    counts = np.bincount(pixels.ravel(), minlength=256)
    histogram = Histogram.of_counts(counts)
    return {
        "picture": shell.data_url(pixels),
        "counts": counts.tolist(),
        "scores": {CRITERIA[name].label: _scores(name, histogram) for name in ("otsu", "kapur")},
    }


def _scores(criterion: str, histogram: Histogram) -> list[float | None]:
    """The score of each threshold from 0 to 255, or None where it leaves a class empty."""
    shares = histogram.counts / histogram.counts.sum()
    terms = CRITERIA[criterion].terms(shares, histogram, DEFAULT_ALPHA)
    below = [quantity.cumsum()[:-1] for quantity in terms.quantities]
    above = [quantity[::-1].cumsum()[-2::-1] for quantity in terms.quantities]
    scores = terms.term(*below) + terms.term(*above) + terms.constant
    by_cut = [None, *scores.tolist(), None]
    return [by_cut[cut] for cut in histogram.values.searchsorted(np.arange(256))]
