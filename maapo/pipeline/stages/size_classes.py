"""Tell small objects from large ones by giving them a class of their own."""

from dataclasses import replace

import numpy as np

from maapo._util.text import counted
from maapo.core.regions import LEFT_OUT, Regions, label_objects
from maapo.pipeline.option import Integer, Option
from maapo.pipeline.stages.base import Labelled, Stage


def size_classes(labelled: Labelled, small_size: int, small_class: int) -> Labelled:
    objects = labelled.objects
    regions = Regions(label_objects(labelled.labels) if objects is None else objects)
    small = regions.sizes() < small_size
    small[0] = False
    number = small_class or min(labelled.classes, LEFT_OUT - 1)
    labels = np.where(regions.paint(small), np.uint8(number), labelled.labels)
    return replace(labelled, labels=labels, classes=max(labelled.classes, number + 1))


def _describe(small_size: int, small_class: int) -> str:
    target = f"class {small_class}" if small_class else "a class of their own"
    return f"Moved objects of fewer than {counted(small_size, 'pixel')} to {target}."


STAGE = Stage(
    options=(
        Option(
            "small_size",
            Integer(0, step=50),
            0,
            "Small objects below (pixels)",
            "Give objects of fewer pixels than this a class of their own.",
            example=40,
        ),
        Option(
            "small_class",
            Integer(0, LEFT_OUT - 1),
            0,
            "Class of small objects",
            "Their class number; 0 takes the one after the highest class.",
            example=7,
        ),
    ),
    apply=size_classes,
    describe=_describe,
    reach=lambda small_size, small_class: None,
)
