"""Where two sets of thresholds put the pixels of one image in different classes."""

import numpy as np

from maapo.export import preview
from maapo.pipeline.result import Result

DIMMED = 0.45  # the brightness of the image behind the marks


def moved_shares(result: Result, other: Result) -> list[float]:
    """For each band, the share of its included samples whose class differs. This is exact."""
    shares = []
    per_band = zip(result.selection.histograms, result.thresholds, other.thresholds, strict=True)
    for histogram, *pair in per_band:
        bins = np.arange(len(histogram))
        first, second = (histogram.cuts_at(each).searchsorted(bins, "right") for each in pair)
        shares.append(
            float(histogram.counts[first != second].sum() / (histogram.counts.sum() or 1))
        )
    return shares


def difference_map(result: Result, other: Result, side: int) -> np.ndarray:
    """A preview of the image in dim grey, marked wherever the class differs in any band."""
    part = preview._part(result.image, side, None)
    differs = np.atleast_3d(result.classification.labels(part) != other.classification.labels(part))
    grey = np.atleast_3d(preview.original(result.image, side))[..., :3].mean(axis=2, keepdims=True)
    marked = differs.any(axis=2, keepdims=True)
    return np.where(marked, preview.HIGHLIGHT, DIMMED * grey).astype(np.uint8)
