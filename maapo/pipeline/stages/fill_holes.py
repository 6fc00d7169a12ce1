"""Fill the holes in objects."""

from dataclasses import replace

from maapo._util.text import counted
from maapo.core.regions import LEFT_OUT, Regions, connected
from maapo.pipeline.option import Integer, Option
from maapo.pipeline.stages.base import Labelled, Stage
from maapo.pipeline.stages.neighbours import commonest_neighbours


def fill_holes(labelled: Labelled, fill_holes: int) -> Labelled:
    """A hole is a region of class 0 that reaches neither the border nor a left-out sample."""
    labels = labelled.labels.copy()
    left_out = labels == LEFT_OUT
    regions = Regions(connected((labels == 0) | left_out, diagonal=False)[0])
    holes = (regions.sizes() <= fill_holes) & ~regions.containing(left_out)
    holes[0] = False
    for axis, length in enumerate(labels.shape):
        if length > 1:
            holes[regions.numbers.take([0, -1], axis)] = False
    where, classes = commonest_neighbours(regions, holes, labels)
    labels[where] = classes
    return replace(labelled, labels=labels)


STAGE = Stage(
    options=(
        Option(
            "fill_holes",
            Integer(0, step=50),
            0,
            "Fill holes up to (pixels)",
            "Give holes of at most this many pixels the class around them.",
            example=50,
        ),
    ),
    apply=fill_holes,
    describe=lambda fill_holes: f"Filled holes of up to {counted(fill_holes, 'pixel')}.",
    reach=lambda fill_holes: None,
)
