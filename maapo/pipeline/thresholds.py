"""Checking thresholds that a caller gives."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError, finite_number
from maapo._util.text import counted

Thresholds = tuple[tuple[float, ...], ...]


def check_thresholds(thresholds: Any, names: tuple[str, ...], dtype: np.dtype) -> Thresholds:
    """Return one tuple for each of the named bands. One flat list serves all of them."""
    try:
        listed = list(thresholds)
        if listed and np.isscalar(listed[0]):
            listed = [listed] * len(names)
        bands = [check_order(band) for band in listed]
    except TypeError as error:
        raise MaapoError(
            f"Give one list of thresholds per band; the image has {counted(len(names), 'band')}."
        ) from error
    if len(bands) != len(names):
        raise MaapoError(
            f"The thresholds are for {counted(len(bands), 'band')}, but the image has "
            f"{len(names)} ({', '.join(names)})."
        )
    return tuple(_checked_band(band, dtype) for band in bands)


def check_order(thresholds: Iterable[Any]) -> tuple[float, ...]:
    """Return one band's thresholds as floats, if they are finite and ascending."""
    band = tuple(finite_number("A threshold", each) for each in thresholds)
    limits.THRESHOLDS.check(len(band), f"A band has {len(band):,} thresholds")
    if any(a >= b for a, b in pairwise(band)):
        listed = ", ".join(f"{t:g}" for t in band)
        raise MaapoError(f"A band's thresholds must be distinct and ascending, not {listed}.")
    return band


def _checked_band(band: tuple[float, ...], dtype: np.dtype) -> tuple[float, ...]:
    if dtype.kind == "f":
        return tuple(band)
    span = np.iinfo(dtype)
    for threshold in band:
        if not span.min <= threshold <= span.max:
            raise MaapoError(
                f"The threshold {threshold:g} is beyond the range of {dtype} samples, "
                f"{span.min} to {span.max}."
            )
    levels = tuple(map(math.ceil, band))  # 81.5 divides whole numbers just as 82 does
    if len(set(levels)) < len(levels):
        raise MaapoError(f"Two thresholds fall between the same two levels of the {dtype} samples.")
    return levels
