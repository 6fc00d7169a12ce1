"""Edge-aware clean-up: a vote among neighbours that does not cross the image's edges.

Each class's indicator is smoothed by the guided filter (He, Sun and Tang 2013), with the prepared
image as the guide, and the class with the largest value wins.
"""

from dataclasses import replace

import numpy as np

from maapo.pipeline.option import Integer, Option
from maapo.pipeline.stages.base import Labelled, Stage
from maapo.pipeline.stages.filters import box_kernels, float_values, local_mean
from maapo.pipeline.stages.intervals import class_boundaries, contrasts, with_left_out

_EPSILON = 0.05  # in squared contrasts: a window with less variance than this has no edge


def edges(labelled: Labelled, edges: int) -> Labelled:
    band, boundaries, distances = labelled.prepared, class_boundaries(labelled), contrasts(labelled)
    contrast = min((distances[index] for index in boundaries), default=0)
    if not contrast:
        return labelled
    mean = local_mean(band.valid, box_kernels(edges, band.spacing), band.float_type)
    guide = (float_values(band) - labelled.thresholds[boundaries[0]]) / contrast
    guide_mean = mean(guide)
    variance = np.maximum(mean(guide * guide) - guide_mean * guide_mean, 0) + _EPSILON

    first, *others = sorted(set(labelled.mapping))
    labels = np.full(guide.shape, first, np.uint8)
    best, remainder = np.full_like(guide, -np.inf), np.ones_like(guide)
    for number in others:
        indicator = (labelled.labels == number).astype(guide.dtype)
        share = mean(indicator)
        slope = (mean(guide * indicator) - guide_mean * share) / variance
        vote = mean(slope) * guide + mean(share - slope * guide_mean)
        np.copyto(labels, number, where=vote > best)
        np.maximum(best, vote, out=best)
        remainder -= vote
    np.copyto(labels, first, where=remainder >= best)  # the votes add up to 1
    return replace(labelled, labels=with_left_out(labels, band))


STAGE = Stage(
    options=(
        Option(
            "edges",
            Integer(0, 100),
            0,
            "Edge-aware clean-up (radius)",
            "Give each pixel the class of similar pixels within this radius, which removes specks "
            "and ragged outlines but keeps real edges.",
            example=2,
        ),
    ),
    apply=edges,
    describe=lambda edges: f"Cleaned the classes with an edge-aware filter of radius {edges}.",
    reach=lambda edges: 2 * edges,
)
