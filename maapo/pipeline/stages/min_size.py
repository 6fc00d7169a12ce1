"""Remove small objects."""

from dataclasses import replace

import numpy as np

from maapo._util.text import counted
from maapo.core.regions import Regions, label_objects
from maapo.pipeline.option import Integer, Option
from maapo.pipeline.stages.base import Labelled, Stage
from maapo.pipeline.stages.neighbours import commonest_neighbours


def min_size(labelled: Labelled, min_size: int) -> Labelled:
    """A small object joins the larger object that it touches most, or else the background."""
    labels = labelled.labels.copy()
    regions = Regions(label_objects(labels) if labelled.objects is None else labelled.objects)
    small = regions.sizes() < min_size
    small[0] = False
    where, owners = commonest_neighbours(regions, small, regions.numbers)
    labels[where] = np.where(owners, regions.table_of(labelled.labels)[owners], 0)
    if labelled.objects is None and owners.any():  # it may have connected two larger objects
        return replace(labelled, labels=labels)
    numbers = np.cumsum(~small, dtype=np.int32) - 1
    objects = regions.paint(numbers)
    objects[where] = numbers[owners]
    return replace(labelled, labels=labels, objects=objects)


STAGE = Stage(
    options=(
        Option(
            "min_size",
            Integer(0, step=5),
            0,
            "Minimum size (pixels)",
            "Remove objects of fewer pixels than this.",
            example=10,
        ),
    ),
    apply=min_size,
    describe=lambda min_size: f"Removed objects of fewer than {counted(min_size, 'pixel')}.",
    reach=lambda min_size: None,
)
