"""Gaussian smoothing before thresholding."""

from dataclasses import replace

import numpy as np

from maapo.pipeline.option import Number, Option
from maapo.pipeline.stages.base import Band, Stage

TRUNCATE = 4.0  # standard deviations, as in SciPy and scikit-image


def smooth(band: Band, smooth: float) -> Band:
    """Give each sample the Gaussian-weighted mean of the included samples around it."""
    values = band.values.astype(band.float_type)
    sigmas = [smooth / step for step in band.spacing]
    if band.valid is None:
        return replace(band, values=gaussian(values, sigmas))
    values[~band.valid] = 0
    weights = gaussian(band.valid.astype(values.dtype), sigmas)
    np.divide(gaussian(values, sigmas), weights, out=values, where=band.valid)
    return replace(band, values=values)


def gaussian(values: np.ndarray, sigmas: list[float]) -> np.ndarray:
    """Filter floating-point values, which are mirrored at the borders."""
    if values.ndim > 2:
        from scipy import ndimage

        return ndimage.gaussian_filter(values, sigmas, truncate=TRUNCATE)
    import cv2

    down, across = sigmas
    size = [2 * int(TRUNCATE * sigma + 0.5) + 1 for sigma in (across, down)]
    return cv2.GaussianBlur(values, size, across, sigmaY=down, borderType=cv2.BORDER_REFLECT)


STAGE = Stage(
    options=(
        Option(
            "smooth",
            Number(0, 100, step=0.5),
            0.0,
            "Smoothing (σ)",
            "Blur by a Gaussian of this many pixels before thresholding, against noise.",
            example=1.5,
        ),
    ),
    apply=smooth,
    describe=lambda smooth: f"Smoothed with a Gaussian of σ = {smooth:g} pixels.",
    reach=lambda smooth: TRUNCATE * smooth + 1,
)
