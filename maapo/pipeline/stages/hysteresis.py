"""Keep a region only if part of it passes a stricter threshold."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from maapo.core.regions import Regions, connected, foreground
from maapo.pipeline.option import Number, Option
from maapo.pipeline.stages.base import Labelled, Stage
from maapo.pipeline.stages.intervals import contrasts


def hysteresis(labelled: Labelled, hysteresis: float) -> Labelled:
    """Regions are those of all classes but 0 together, and the others become class 0."""
    values = labelled.prepared.values
    thresholds, distances = labelled.thresholds, contrasts(labelled)
    strong = np.zeros(values.shape, dtype=bool)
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
        with np.errstate(over="ignore"):  # a limit beyond float32 is rightly infinite
            strong |= (values >= low) & (values < high)
    regions = Regions(connected(foreground(labelled.labels))[0])
    kept = regions.containing(strong)
    kept[0] = True
    return replace(labelled, labels=labelled.labels * regions.paint(kept))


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
