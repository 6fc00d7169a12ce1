"""Which samples of an image are thresholded: the band or bands, less all that is left out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core import pixels
from maapo.core.histogram import Histogram
from maapo.core.image import RGB, Image
from maapo.io.sources import Source, as_image
from maapo.pipeline.settings import LUMINANCE, Settings

if TYPE_CHECKING:
    from maapo.metrics import Reference


@dataclass(frozen=True, eq=False)
class Selection:
    """What is thresholded, with all that its results can share."""

    image: Image
    histograms: tuple[Histogram, ...]
    mask_name: str | None = None  # "" for a mask that came from no file

    @cached_property
    def data_range(self) -> float:
        if self.image.pixels.itemsize == 1:
            return 255.0
        occupied = [histogram for histogram in self.histograms if len(histogram)]
        ends = [float(end) for h in occupied for end in (h.low[0], h.high[-1])]
        return max(ends) - min(ends) if ends else 0.0

    @cached_property
    def reference(self) -> "Reference":
        from maapo.metrics import Reference  # loaded only for those who read a metric

        return Reference(self.image.pixels, self.image.valid, self.data_range or None)


def select(
    source: Source, settings: Settings, mask: Source | None = None, *, may_be_empty: bool = False
) -> Selection:
    image = as_image(source)
    for value in settings.ignore:
        image = _without_value(image, value)
    if settings.region:
        image = _within_region(image, *settings.region)
    mask_image = None if mask is None else read_mask(mask)
    if mask_image is not None:
        image = _within_mask(image, mask_image)
    image = _chosen_band(image, settings.band)
    histograms = tuple(pixels.count(image, index) for index in range(len(image.band_names)))
    if not (may_be_empty or any(map(len, histograms))):
        raise MaapoError(
            "No pixel is left to threshold: all are transparent, missing, ignored or masked out."
        )
    return Selection(image, histograms, None if mask_image is None else mask_image.name)


def _keeping(image: Image, keep: np.ndarray, note: str) -> Image:
    if keep.ndim < image.pixels.ndim:
        keep = np.broadcast_to(keep[..., None], image.pixels.shape)
    valid = keep if image.valid is None else keep & image.valid
    return replace(image, valid=valid, notes=(*image.notes, note))


def _without_value(image: Image, value: float) -> Image:
    """Leave out pixels that have the value in every band: pure red is no part of a black border."""
    keep = np.zeros(image.pixels.shape[:2], dtype=bool)
    with np.errstate(over="ignore"):
        for index in range(len(image.band_names)):
            keep |= image.band(index)[0] != value
    ignored = keep.size - int(np.count_nonzero(keep))
    if not ignored:
        return replace(image, notes=(*image.notes, f"No pixel has the ignored value {value}."))
    return _keeping(image, keep, f"Left out {counted(ignored, 'pixel')} of value {value}.")


def _within_region(image: Image, left: int, top: int, width: int, height: int) -> Image:
    rows, columns = image.pixels.shape[:2]
    region = f"{width} × {height} rectangle at ({left}, {top})"
    if left + width > columns or top + height > rows:
        raise MaapoError(f"The {region} reaches beyond the {columns} × {rows} image.")
    keep = np.zeros((rows, columns), dtype=bool)
    keep[top : top + height, left : left + width] = True
    return _keeping(image, keep, f"Only the {region} is included.")


def read_mask(mask: Source) -> Image:
    try:
        return as_image(mask)
    except MaapoError as error:
        raise MaapoError(f"The mask cannot be used. {error}") from error


def _within_mask(image: Image, mask: Image) -> Image:
    (height, width), (rows, columns) = mask.pixels.shape[:2], image.pixels.shape[:2]
    if (height, width) != (rows, columns):
        raise MaapoError(
            f"The mask is {width} × {height} pixels but the image is {columns} × {rows}."
        )
    # Fiji and tifffile save masks as white-is-zero TIFF, and mean the values as they are stored.
    stored = (mask.metadata.get("format"), mask.metadata.get("colour")) == ("TIFF", "white is zero")
    keep = (_stored_values(mask) if stored else mask.pixels) != 0
    if mask.valid is not None:
        keep &= mask.valid
    # An array shaped like the image masks each band by itself; a picture masks whole pixels.
    if keep.ndim == 3 and (mask.name or keep.shape != image.pixels.shape):
        keep = np.asarray(keep.any(axis=2))
    if not keep.any():
        raise MaapoError("The mask is empty: it is zero or transparent everywhere.")
    note = f"The mask includes {np.count_nonzero(keep) / keep.size:.1%} of the image."
    if stored:
        note += " Its file stores white as zero, so what it shows as black is included."
    if mask.frames > 1:
        note += f" Of its {mask.frames} frames, only frame {mask.frame + 1} is used."
    return _keeping(image, keep, note)


def _stored_values(white_is_zero: Image) -> np.ndarray:
    from maapo.io.conversion import inverted

    return inverted(white_is_zero.pixels, white_is_zero.metadata["bits"])


def _chosen_band(image: Image, band: str | int | None) -> Image:
    names = image.band_names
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
    return replace(image, pixels=samples, valid=valid, band_names=(name,), notes=notes)
