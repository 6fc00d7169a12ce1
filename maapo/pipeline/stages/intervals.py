"""The intervals between thresholds, as the stages after thresholding use them."""

from collections.abc import Sequence

import numpy as np

from maapo.pipeline.stages.base import Band, Labelled


def label_intervals(
    band: Band, thresholds: Sequence[float], mapping: Sequence[int] | None = None
) -> np.ndarray:
    """Return the number of each sample's interval, or its class; 255 where it is left out."""
    from maapo.core import pixels

    shape = band.values.shape
    rows = band.values.reshape(-1, shape[-1])
    classes = np.array(mapping or range(len(thresholds) + 1), dtype=np.uint8)
    labels = pixels.painter(rows, [thresholds], [classes])(rows).reshape(shape)
    return with_left_out(labels, band)


def with_left_out(labels: np.ndarray, band: Band) -> np.ndarray:
    """Mark the band's left-out samples in ``labels``, and return it."""
    from maapo.core.pixels import LEFT_OUT

    if band.valid is not None:
        np.copyto(labels, LEFT_OUT, where=~band.valid)
    return labels


def renumbered(labels: np.ndarray, classes: Sequence[int]) -> np.ndarray:
    """Replace each label ``n`` with ``classes[n]``. Higher labels stay as they are."""
    import cv2

    table = np.arange(256, dtype=np.uint8)
    table[: len(classes)] = classes
    return cv2.LUT(labels.reshape(-1, labels.shape[-1]), table).reshape(labels.shape)


def contrasts(labelled: Labelled) -> list[float]:
    """For each threshold, the distance between the means of the intervals on its two sides.

    Stages measure values in this unit, so that their options suit any brightness and bit depth.
    An empty interval is taken to mirror the other.
    """
    distances = []
    for index, threshold in enumerate(labelled.thresholds):
        low, high = labelled.means[index : index + 2]
        if low is not None and high is not None:
            distances.append(high - low)
        else:
            mean = high if low is None else low
            distances.append(0.0 if mean is None else 2 * abs(mean - threshold))
    return distances


def class_boundaries(labelled: Labelled) -> list[int]:
    """The indices of the thresholds that have different classes on their two sides."""
    mapping = labelled.mapping
    return [n for n in range(len(labelled.thresholds)) if mapping[n] != mapping[n + 1]]
