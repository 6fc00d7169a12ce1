"""From an image to histograms: choose the band, leave pixels out, prepare, and count."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core import pixels
from maapo.core.histogram import Histogram
from maapo.core.image import Image
from maapo.io.masks import Mask, read_mask
from maapo.io.sources import Source, as_image
from maapo.pipeline.bands import chosen_band
from maapo.pipeline.settings import Settings
from maapo.pipeline.staging import prepare, rounding_step

if TYPE_CHECKING:
    from maapo.metrics import Reference

__all__ = ["Selection", "included", "read_mask", "select"]


@dataclass(frozen=True, eq=False)
class Selection:
    """What is thresholded, with all that its results can share.

    Attributes
    ----------
    image
        The chosen bands, with ``valid`` marking the included samples. Class means and metrics
        refer to it.
    prepared
        The same after the stages before thresholding; ``image`` itself if there are none.
    histograms
        Of the prepared bands.
    mask_name
        Empty for a mask that came from no file, and None without a mask.
    """

    image: Image
    prepared: Image
    histograms: tuple[Histogram, ...]
    mask_name: str | None = None

    @cached_property
    def data_range(self) -> float:
        image, histograms = self.image, self.histograms
        if image.pixels.itemsize == 1:
            return 255.0
        if self.prepared is not image:
            histograms = pixels.count_bands(image)
        ends = [float(end) for h in histograms if len(h) for end in (h.low[0], h.high[-1])]
        return max(ends) - min(ends) if ends else 0.0

    @cached_property
    def reference(self) -> "Reference":
        from maapo.metrics import Reference  # loaded only for those who read a metric

        return Reference(self.image.pixels, self.image.valid, self.data_range or None)


def select(
    source: Source,
    settings: Settings,
    mask: Source | Mask | None = None,
    *,
    may_be_empty: bool = False,
) -> Selection:
    read = None if mask is None else read_mask(mask)
    image = included(as_image(source), settings, read)
    prepared = prepare(image, settings)
    step = rounding_step(image.pixels.dtype)
    histograms = pixels.count_bands(prepared, step)
    if not (may_be_empty or any(map(len, histograms))):
        raise MaapoError(
            "No pixel is left to threshold: all are transparent, missing, ignored or masked out."
        )
    return Selection(image, prepared, histograms, None if read is None else read.name)


def included(image: Image, settings: Settings, mask: Mask | None = None) -> Image:
    """Return the chosen bands, with the ignored, outlying and masked pixels left out."""
    for value in settings.ignore:
        image = _without_value(image, value)
    if settings.region:
        image = _within_region(image, *settings.region)
    if mask is not None:
        image = _keeping(image, *mask.for_image(image))
    return chosen_band(image, settings)


def _keeping(image: Image, keep: np.ndarray, note: str) -> Image:
    if keep.ndim < image.pixels.ndim:
        keep = np.broadcast_to(keep[..., None], image.pixels.shape)
    valid = keep if image.valid is None else keep & image.valid
    return image.derive(valid=valid, notes=(*image.notes, note))


def _without_value(image: Image, value: float) -> Image:
    """Leave out pixels that have the value in every band: pure red is no part of a black border."""
    keep = np.zeros(image.pixels.shape[:2], dtype=bool)
    with np.errstate(over="ignore"):
        for index in range(len(image.band_names)):
            keep |= image.band(index)[0] != value
    ignored = keep.size - int(np.count_nonzero(keep))
    if not ignored:
        return image.derive(notes=(*image.notes, f"No pixel has the ignored value {value}."))
    return _keeping(image, keep, f"Left out {counted(ignored, 'pixel')} of value {value}.")


def _within_region(image: Image, left: int, top: int, width: int, height: int) -> Image:
    rows, columns = image.pixels.shape[:2]
    region = f"{width} × {height} rectangle at ({left}, {top})"
    if left + width > columns or top + height > rows:
        raise MaapoError(f"The {region} reaches beyond the {columns} × {rows} image.")
    keep = np.zeros((rows, columns), dtype=bool)
    keep[top : top + height, left : left + width] = True
    return _keeping(image, keep, f"Only the {region} is included.")
