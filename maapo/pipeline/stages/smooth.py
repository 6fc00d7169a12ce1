"""Gaussian smoothing before thresholding."""

from dataclasses import replace

from maapo.pipeline.option import Number, Option
from maapo.pipeline.stages.base import Band, Stage
from maapo.pipeline.stages.filters import float_values, gaussian_kernels, local_mean

TRUNCATE = 4.0  # standard deviations, as in SciPy and scikit-image


def smooth(band: Band, smooth: float) -> Band:
    """Give each sample the Gaussian-weighted mean of the included samples around it."""
    kernels = gaussian_kernels(smooth, band.spacing, TRUNCATE)
    mean = local_mean(band.valid, kernels, band.float_type)
    return replace(band, values=mean(float_values(band)))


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
    describe=lambda smooth: f"Smoothed with a Gaussian of σ = {smooth:g} px.",
    reach=lambda smooth: TRUNCATE * smooth + 1,
)
