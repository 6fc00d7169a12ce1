"""Named sets of options for common jobs. A preset does nothing but fill in options."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Preset(NamedTuple):
    label: str
    summary: str
    options: Mapping[str, Any]


_ONE_THRESHOLD = {"k": 1, "criterion": "otsu", "optimizer": "exact"}

PRESETS: dict[str, Preset] = {
    "nuclei": Preset(
        "Nuclei",
        "Bright nuclei on a dark background, up to 100 pixels across. Touching ones are split.",
        {
            **_ONE_THRESHOLD,
            "band": "value",
            "smooth": 1.0,
            "flatten": "opening",
            "flatten_radius": 50,
            "shift": (-0.1,),
            "adapt": 2,
            "hysteresis": 0.3,
            "fill_holes": 500,
            "split": True,
            "min_size": 20,
        },
    ),
    "document": Preset(
        "Document",
        "Dark ink on stained or unevenly lit paper, with strokes up to 30 pixels wide.",
        {
            **_ONE_THRESHOLD,
            "band": "luminance",
            "smooth": 0.7,
            "flatten": "closing",
            "flatten_radius": 15,
            "shift": (0.1,),
            "merge": (1, 0),
            "adapt": 2,
            "hysteresis": 0.5,
        },
    ),
    "particles": Preset(
        "Particles",
        "Dark grains or pores on a light background, up to 120 pixels across. Touching ones are "
        "split.",
        {
            **_ONE_THRESHOLD,
            "band": "luminance",
            "smooth": 1.0,
            "flatten": "closing",
            "flatten_radius": 60,
            "merge": (1, 0),
            "fill_holes": 100,
            "split": True,
            "min_size": 10,
        },
    ),
    "stain": Preset(
        "Stain (DAB)",
        "The brown, DAB-positive area of an immunohistochemistry slide. For another stain, change "
        "the band.",
        {**_ONE_THRESHOLD, "band": "dab", "smooth": 1.0, "min_size": 20},
    ),
}
