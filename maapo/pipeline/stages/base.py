"""What a stage is given, and how it is declared.

A stage sees one band, of two or three dimensions. It must not change the arrays that it is given.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from maapo.pipeline.option import Option


@dataclass(frozen=True, eq=False)
class Band:
    """The samples of one band.

    Attributes
    ----------
    values : Y×X or Z×Y×X array
        Left-out samples may hold anything, NaN included.
    valid : boolean array shaped like ``values``, or None
        False where a sample is left out. None when all are included.
    spacing : tuple of float
        The distance between samples along each axis, in the pixels that options are given in.
    source : dtype
        The type of the image's own samples, before any stage.
    """

    values: np.ndarray
    valid: np.ndarray | None
    spacing: tuple[float, ...]
    source: np.dtype

    @property
    def float_type(self) -> type[np.floating]:
        """The smallest floating-point type that keeps the image's full depth."""
        return np.float32 if np.can_cast(self.source, np.float32) else np.float64


@dataclass(frozen=True, eq=False)
class Labelled:
    """The classes of one band, with all that they were made from.

    Attributes
    ----------
    labels : uint8 array
        Class numbers; 255 where a sample is left out.
    classes : int
        How many classes there are, counting empty ones.
    prepared, original : Band
        The band as it was thresholded, and before preparation.
    thresholds : tuple of float
        They divide the prepared values into intervals.
    means : tuple of float or None
        The mean prepared value of each interval in the whole image; None if it is empty.
    mapping : tuple of int
        The class of each interval.
    objects : integer array or None
        Object numbers, if a stage has assigned them. Otherwise objects are connected regions.
    notes : tuple of str
        Sentences on what the stages did to this band in particular.
    shifts : tuple of float
        How far a stage has moved each threshold from where it was found; empty if none has.
    """

    labels: np.ndarray
    classes: int
    prepared: Band
    original: Band
    thresholds: tuple[float, ...]
    means: tuple[float | None, ...]
    mapping: tuple[int, ...]
    objects: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    shifts: tuple[float, ...] = ()


Data = TypeVar("Data", Band, Labelled)


@dataclass(frozen=True)
class Stage(Generic[Data]):
    """One step before thresholding (on a `Band`) or after it (on a `Labelled`).

    The three functions take the stage's options as keyword arguments.

    Attributes
    ----------
    options
        The stage is used when the first of them is not at its default.
    apply
        Returns its first argument's successor.
    describe
        Returns a sentence for the result's notes.
    reach
        Returns how many pixels away a sample can affect another; None if there is no limit.
    """

    options: tuple[Option, ...]
    apply: Callable[..., Data]
    describe: Callable[..., str]
    reach: Callable[..., float | None]

    def is_used(self, settings: Any) -> bool:
        return getattr(settings, self.options[0].name) != self.options[0].default

    def arguments(self, settings: Any) -> dict[str, Any]:
        return {option.name: getattr(settings, option.name) for option in self.options}
