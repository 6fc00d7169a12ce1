"""The changes that the search for a recipe tries."""

from collections.abc import Iterator, Sequence
from typing import Any

from maapo._util.errors import MaapoError
from maapo.core.image import Image
from maapo.pipeline.bands import LUMINANCE, colour_bands

Options = dict[str, Any]

_VALUES: dict[str, Sequence[float]] = {
    "smooth": (0, 0.7, 1, 1.5, 2, 3),
    "adapt": (0, 2, 4),
    "hysteresis": (0, 0.25, 0.5, 0.8),
    "edges": (0, 1, 2, 4, 8),
    "opening": (0, 1, 2, 3, 5),
    "fill_holes": (0, 30, 150, 500, 2_000),
    "min_size": (0, 10, 20, 50, 150, 500),
}
_RADII = (10, 20, 40, 60)
_SHIFTS = (-0.2, -0.1, -0.05, 0.05, 0.1, 0.2)
_CRITERIA = ("otsu", "cross-entropy")
_SPARE_THRESHOLDS = 3
# Hue is not tried: it is unstable in pale areas, and a* and b* tell the same colours apart.
_COLOUR_BANDS = ("saturation", "lab-a", "lab-b", "hematoxylin", "eosin", "dab")
_MOST_BANDS = 16

MOVES = ("band", "flatten", "thresholds", "shift", *_VALUES, "small_size")


def moves(
    name: str, options: Options, bands: list[str], classes: list[int]
) -> Iterator[tuple[Options, bool]]:
    """Each change of one kind, and whether the intervals then need their classes chosen anew."""
    if name == "band":
        yield from (
            ({"band": band, "shift": ()}, True) for band in bands if band != options["band"]
        )
    elif name == "flatten":
        yield {"flatten": None}, True
        for method in "opening", "closing", "blur":
            yield from (({"flatten": method, "flatten_radius": r}, True) for r in _RADII)
    elif name == "thresholds":
        least = len(classes) - (2 if options.get("small_size") else 1)
        for criterion in _CRITERIA:
            for k in range(least, least + _SPARE_THRESHOLDS + 1):
                yield {"criterion": criterion, "k": k, "shift": ()}, True
    elif name == "shift":
        yield from (({"shift": shift}, False) for shift in _shifts(options))
    elif name == "small_size":
        if size := options.get(name):
            yield from (({name: max(2, round(size * factor))}, False) for factor in (0.7, 1.4))
    elif name in ("smooth", "adapt", "edges") or 0 in classes:  # the others give pixels class 0
        yield from (({name: value}, False) for value in _VALUES[name])


def _shifts(options: Options) -> Iterator[tuple[float, ...]]:
    """The present shifts, with that of one threshold between two classes changed."""
    k, present = options["k"], options.get("shift") or (0,)
    present = (*present, *present[-1:] * k)[:k]
    mapping = options.get("merge") or range(k + 1)
    for index in range(k):
        for step in _SHIFTS if mapping[index] != mapping[index + 1] else ():
            yield (*present[:index], round(present[index] + step, 2), *present[index + 1 :])


def band_choices(images: list[Image]) -> list[str]:
    """The bands that all the images have, with the most usual one first."""
    counts = [len(image.band_names) for image in images]
    in_colour = [colour_bands(image) is not None for image in images]
    choices: list[str] = []
    if all(colour or count == 1 for colour, count in zip(in_colour, counts, strict=True)):
        choices.append(LUMINANCE)
    shared = [name for name in images[0].band_names if all(name in i.band_names for i in images)]
    if min(counts) > 1:
        spread = -(-len(shared) // _MOST_BANDS) or 1
        choices += shared[::spread]
    if all(in_colour):
        choices += _COLOUR_BANDS
    if not choices:
        listed = "; ".join(sorted({", ".join(image.band_names[:8]) for image in images}))
        raise MaapoError(f"The images have no band in common. Their bands are: {listed}.")
    return choices
