"""The stages before and after thresholding, in the order in which they run.

A stage's file imports OpenCV, SciPy and scikit-image inside its functions, because the command
line reads every stage's options to show its help.
"""

from importlib import import_module

from maapo.pipeline.stages.base import Band, Labelled, Stage


def _load(*names: str) -> tuple[Stage, ...]:
    return tuple(import_module(f"{__name__}.{name}").STAGE for name in names)


PREPARE: tuple[Stage[Band], ...] = _load("smooth", "flatten")
CLEAN: tuple[Stage[Labelled], ...] = _load(
    "shift",
    "merge",
    "adapt",
    "hysteresis",
    "edges",
    "opening",
    "fill_holes",
    "split",
    "min_size",
    "size_classes",
)
