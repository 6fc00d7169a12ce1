"""The choice of band: one of the image's own, or one that is derived from its colours."""

from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.image import RGB, Image
from maapo.pipeline.option import NameOrIndex, Option

LUMINANCE = "luminance"
DERIVED = {LUMINANCE: "Luminance"}  # each with its label in the app

OPTIONS = (
    Option(
        "band",
        NameOrIndex(),
        None,
        "Band",
        f"Threshold only this band: {', '.join(DERIVED)}, or one of the image's own.",
        example=LUMINANCE,
        subject="The band",
        format=1,
    ),
)


def chosen_band(image: Image, settings: Any) -> Image:
    """Return the image with only the band that ``settings.band`` names, if it names one."""
    band, names = settings.band, image.band_names
    if band is None:
        return image
    if isinstance(band, str):
        folded = [name.casefold() for name in names]
        if band in names:
            band = names.index(band)
        elif band.casefold() in folded:
            band = folded.index(band.casefold())
        elif names == ("grey",) and band.casefold() in (LUMINANCE, *RGB):
            return image  # each of them equals the grey
        elif band.casefold() == LUMINANCE:
            return _luminance(image)
    if isinstance(band, str) or band >= len(names):
        asked = repr(band) if isinstance(band, str) else f"number {band + 1} (index {band})"
        raise MaapoError(f"The image has no band {asked}. Its bands are: {', '.join(names)}.")
    if len(names) == 1:
        return image
    samples, valid = image.band(band)
    note = f"Only the band “{names[band]}” is thresholded."
    return _one_band(image, np.ascontiguousarray(samples), valid, names[band], note)


def _luminance(image: Image) -> Image:
    from maapo.core import pixels

    if len(image.band_names) != 3:
        raise MaapoError(
            f"Luminance needs red, green and blue, but the image has "
            f"{counted(len(image.band_names), 'band')}. Choose one of them instead."
        )
    grey = np.empty(image.pixels.shape[:2], dtype=image.pixels.dtype)
    for strip in pixels.strips(grey.shape):
        with np.errstate(invalid="ignore", over="ignore"):  # from left-out samples
            mixed = image.pixels[strip] @ np.array([299.0, 587.0, 114.0])
            grey[strip] = mixed / 1000 if grey.dtype.kind == "f" else (mixed + 500) // 1000
    valid = None if image.valid is None else np.asarray(image.valid.all(axis=2))
    red, green, blue = image.band_names
    note = f"Thresholds are on the luminance, 0.299 {red} + 0.587 {green} + 0.114 {blue}."
    return _one_band(image, grey, valid, LUMINANCE, note)


def _one_band(
    image: Image, samples: np.ndarray, valid: np.ndarray | None, name: str, note: str
) -> Image:
    notes = (*image.notes, note)
    return image.derive(pixels=samples, valid=valid, band_names=(name,), notes=notes)
