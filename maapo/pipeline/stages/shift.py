"""Move the thresholds towards the darker or the brighter class."""

import math
from dataclasses import replace
from itertools import accumulate

from maapo._util.errors import MaapoError
from maapo.pipeline.option import Numbers, Option
from maapo.pipeline.stages.base import Labelled, Stage
from maapo.pipeline.stages.intervals import contrasts, label_intervals


def shift(labelled: Labelled, shift: tuple[float, ...]) -> Labelled:
    """Move each threshold by a share of its contrast. The last share serves all further ones."""
    moved = [
        threshold + shift[min(index, len(shift) - 1)] * contrast
        for index, (threshold, contrast) in enumerate(
            zip(labelled.thresholds, contrasts(labelled), strict=True)
        )
    ]
    if labelled.prepared.values.dtype.kind != "f":
        moved = [math.ceil(threshold) for threshold in moved]
    thresholds = tuple(accumulate(moved, max))
    labels = label_intervals(labelled.prepared, thresholds, labelled.mapping)
    shifts = tuple(new - old for new, old in zip(thresholds, labelled.thresholds, strict=True))
    return replace(labelled, labels=labels, thresholds=thresholds, shifts=shifts)


def _shares(shares: tuple[float, ...]) -> tuple[float, ...]:
    if any(abs(share) > 1 for share in shares):
        raise MaapoError(f"shift must be from -1 to 1, not {max(shares, key=abs):g}.")
    return shares if any(shares) else ()


def _describe(shift: tuple[float, ...]) -> str:
    shares = ", ".join(f"{share:+g}" for share in shift)
    return f"Shifted the thresholds by {shares} of the distance between the class means."


STAGE = Stage(
    options=(
        Option(
            "shift",
            Numbers("SHARE", _shares),
            (),
            "Shift thresholds",
            "Move the thresholds up, or down if negative, by this share of the distance between "
            "the class means. Give one number for all, or one for each.",
            example=(-0.2,),
        ),
    ),
    apply=shift,
    describe=_describe,
    reach=lambda shift: 0,
)
