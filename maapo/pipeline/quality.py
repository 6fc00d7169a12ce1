"""PSNR, SSIM and FSIM of a segmentation, always against the image before any stage."""

from functools import cached_property

from maapo.metrics import Measure, psnr_from_mse
from maapo.pipeline.classification import Classification

METRICS = ("psnr", "ssim", "fsim")
SSIM_VARIANT = (
    "Wang et al. 2004 with the authors' downsampling to about 256 pixels; 11 × 11 Gaussian window"
)


class Quality:
    """Each metric is computed when it is first read."""

    def __init__(self, classification: Classification) -> None:
        self._classification = classification
        self._selection = classification.selection

    @cached_property
    def psnr(self) -> Measure:
        bands = self._classification.classes
        samples = sum(row.pixels for band in bands for row in band.rows)
        if not samples:
            return Measure(None, "no pixel is included")
        error = sum(band.squared_error for band in bands) / samples
        value = psnr_from_mse(error, self._selection.data_range)
        return Measure(value, "the image is flat" if value is None else "")

    @cached_property
    def ssim(self) -> Measure:
        return self._selection.reference.ssim(*self._classification.painting)

    @cached_property
    def fsim(self) -> Measure:
        source, paint = self._classification.painting
        return self._selection.reference.fsim(source, paint=paint)
