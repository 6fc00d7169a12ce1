"""Keep a region only if part of it passes a stricter threshold."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from maapo.core.regions import connected, foreground
from maapo.pipeline.option import Number, Option
from maapo.pipeline.stages.base import Labelled, Stage
from maapo.pipeline.stages.intervals import contrasts


def hysteresis(labelled: Labelled, hysteresis: float) -> Labelled:
    """Regions are those of all classes but 0 together, and the others become class 0."""
    inside = foreground(labelled.labels)
    values = labelled.prepared.values[inside]
    thresholds, distances = labelled.thresholds, contrasts(labelled)
    strong = np.zeros(len(values), dtype=bool)
    for is_foreground, run in groupby(enumerate(labelled.mapping), lambda pair: pair[1] != 0):
        if not is_foreground:
            continue
        intervals = [index for index, _ in run]
        below, above = intervals[0] - 1, intervals[-1]
        low, high = -np.inf, np.inf
        if below >= 0:
            low = thresholds[below] + hysteresis * distances[below]
        if above < len(thresholds):
            high = thresholds[above] - hysteresis * distances[above]
        strong |= (values >= low) & (values < high)
    regions, count = connected(inside)
    own = regions[inside]
    kept = np.zeros(count + 1, dtype=bool)
    kept[own[strong]] = True
    labels = labelled.labels.copy()
    labels[inside] = np.where(kept[own], labels[inside], 0)
    return replace(labelled, labels=labels)


STAGE = Stage(
    options=(
        Option(
            "hysteresis",
            Number(0, 2),
            0.0,
            "Hysteresis",
            "Drop faint regions: keep one only if part of it passes the threshold by this share "
            "of the distance between the class means.",
            example=0.5,
        ),
    ),
    apply=hysteresis,
    describe=lambda hysteresis: (
        f"Kept only regions that somewhere pass the threshold by {hysteresis:g} of the distance "
        "between the class means."
    ),
    reach=lambda hysteresis: None,
)
