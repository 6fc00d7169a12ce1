"""Move the thresholds locally to the middle of nearby edges.

A faint object and a bright one then both end at half their own height. The local threshold is the
mean of the nearby values weighted by their squared gradients (Kittler, Illingworth and Föglein
1985). Away from edges it returns to the global threshold.
"""

from dataclasses import replace

import numpy as np

from maapo.pipeline.option import Integer, Option
from maapo.pipeline.stages.base import Band, Labelled, Stage
from maapo.pipeline.stages.filters import box_kernels, correlate, float_values
from maapo.pipeline.stages.intervals import class_boundaries, contrasts, renumbered, with_left_out

_WEAK_EDGE = 0.1  # in contrasts per pixel: a gradient that weighs as much as the global threshold


def adapt(labelled: Labelled, adapt: int) -> Labelled:
    band, means = labelled.prepared, labelled.means
    boundaries, distances = class_boundaries(labelled), contrasts(labelled)
    if not boundaries or not all(distances[index] for index in boundaries):
        return labelled
    kernels = [np.convolve(box, box) for box in box_kernels(adapt, band.spacing)]
    passed = np.zeros(band.values.shape, np.uint8)
    for index in boundaries:
        shift = labelled.shifts[index] if labelled.shifts else 0
        values = float_values(band) - (labelled.thresholds[index] - shift)
        values /= distances[index]
        # The edges of other classes must not pull this threshold.
        low = None if index == boundaries[0] or means[index] is None else -0.5
        high = None if index == boundaries[-1] or means[index + 1] is None else 0.5
        clipped = values if low is None and high is None else np.clip(values, low, high)
        weights = _squared_gradient(band, clipped)
        total = correlate(weights, kernels)
        total += _WEAK_EDGE**2
        weights *= clipped
        local = correlate(weights, kernels)
        local /= total
        local += shift / distances[index]
        passed += values >= local
    classes = [labelled.mapping[0], *(labelled.mapping[index + 1] for index in boundaries)]
    return replace(labelled, labels=with_left_out(renumbered(passed, classes), band))


def _squared_gradient(band: Band, values: np.ndarray) -> np.ndarray:
    """By Sobel's operator; 0 next to a left-out sample."""
    total = np.zeros(values.shape, values.dtype)
    for axis, step in enumerate(band.spacing):
        kernels = [np.array([0.25, 0.5, 0.25])] * values.ndim
        kernels[axis] = np.array([-0.5, 0, 0.5]) / step
        slope = correlate(values, kernels)
        total += np.square(slope, out=slope)
    if band.valid is not None:
        total[correlate((~band.valid).astype(np.float32), [np.ones(3)] * values.ndim) > 0] = 0
    return total


STAGE = Stage(
    options=(
        Option(
            "adapt",
            Integer(0, 100),
            0,
            "Adapt to edges (radius)",
            "Move the thresholds locally to the middle of the edges within about this many "
            "pixels, so that faint and strong objects both get their true width.",
            example=2,
        ),
    ),
    apply=adapt,
    describe=lambda adapt: f"Adapted the thresholds to nearby edges, with a radius of {adapt}.",
    reach=lambda adapt: 2 * adapt + 1,
)
