"""Give each interval between thresholds a class, to merge or reorder classes."""

from dataclasses import replace

from maapo._util.errors import MaapoError, whole_number
from maapo._util.text import counted
from maapo.pipeline.option import Numbers, Option
from maapo.pipeline.stages.base import Labelled, Stage
from maapo.pipeline.stages.intervals import renumbered


def merge(labelled: Labelled, merge: tuple[int, ...]) -> Labelled:
    """The last class serves all further intervals.

    Too few intervals are no error, since an image with few distinct values cannot have more. They
    take the classes of evenly spread entries, and a blank image takes the lowest class.
    """
    count = len(labelled.mapping)
    if count >= len(merge):
        mapping = merge + merge[-1:] * (count - len(merge))
    elif count == 1:
        mapping = (min(merge),)
    else:
        mapping = tuple(merge[round(n * (len(merge) - 1) / (count - 1))] for n in range(count))
    labels = renumbered(labelled.labels, mapping)
    notes = labelled.notes
    if count != len(merge):
        notes += (
            f"merge is meant for k = {len(merge) - 1}, but the band has "
            f"{counted(count, 'interval')}, which got the classes {', '.join(map(str, mapping))}. "
            "To choose them, give merge one class for each interval.",
        )
    return replace(labelled, labels=labels, classes=max(merge) + 1, mapping=mapping, notes=notes)


def _classes(numbers: tuple[float, ...]) -> tuple[int, ...]:
    if len(numbers) == 1:
        raise MaapoError("merge needs a class for each interval, such as 0,1,1, not one number.")
    return tuple(whole_number("A class in merge", number, 0, 254) for number in numbers)


def _describe(merge: tuple[int, ...]) -> str:
    return f"Gave the intervals, from dark to bright, the classes {', '.join(map(str, merge))}."


STAGE = Stage(
    options=(
        Option(
            "merge",
            Numbers("CLASS,CLASS", _classes),
            (),
            "Class of each interval",
            "From dark to bright: 0,1,1 merges the upper two of three, and 1,0 makes dark objects "
            "class 1. The last class serves any further intervals.",
            example=(1, 0),
        ),
    ),
    apply=merge,
    describe=_describe,
    reach=lambda merge: 0,
)
