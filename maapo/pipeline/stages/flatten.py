"""Remove an uneven background before thresholding."""

from dataclasses import replace

import numpy as np

from maapo._util.errors import MaapoError
from maapo.pipeline.option import Choice, Integer, Option
from maapo.pipeline.stages.base import Band, Stage
from maapo.pipeline.stages.filters import float_values, gaussian_kernels, local_extreme, local_mean

_TRUNCATE = 2.0  # radii, which is as far as an opening or a closing reaches
_DESCRIPTIONS = {
    "opening": "Subtracted the background, an opening of radius {} pixels; thresholds are heights "
    "above it.",
    "closing": "Divided by the background, a closing of radius {} pixels; thresholds are on a "
    "scale where it is white.",
    "blur": "Subtracted the background, a Gaussian blur of σ = {} pixels; thresholds are "
    "differences from it.",
}


def flatten(band: Band, flatten: str, flatten_radius: int) -> Band:
    """Estimate the background from the included samples, and subtract it or divide by it."""
    values = float_values(band)
    if flatten == "blur":
        kernels = gaussian_kernels(flatten_radius, band.spacing, _TRUNCATE)
        background = local_mean(band.valid, kernels, band.float_type)(values)
    else:
        background = local_extreme(band, values, flatten_radius, greatest=flatten == "closing")
        background = local_extreme(band, background, flatten_radius, greatest=flatten == "opening")
    if band.valid is not None:
        background[~band.valid] = 0
    if flatten != "closing":
        return replace(band, values=values - background)
    if background.min() < 0:
        raise MaapoError(
            "Flattening by closing divides by the background, which is negative in part of this "
            "image. Flatten by blur instead."
        )
    ratio = np.divide(values, background, out=np.ones_like(background), where=background > 0)
    np.maximum(ratio, 0, out=ratio)
    ratio *= _white(band.source)
    return replace(band, values=ratio)


def _white(source: np.dtype) -> int:
    if source.kind == "f":
        return 1
    return 255 if source.itemsize == 1 else 65_535


STAGE = Stage(
    options=(
        Option(
            "flatten",
            Choice(
                {
                    "opening": "Bright objects (opening)",
                    "closing": "Dark objects (closing)",
                    "blur": "Bright and dark (blur)",
                }
            ),
            None,
            "Flatten the background",
            "Remove uneven lighting: opening suits bright objects, closing dark ones, blur both.",
            example="closing",
        ),
        Option(
            "flatten_radius",
            Integer(1, 1_000, step=5),
            20,
            "Background radius",
            "In pixels. It must exceed the radius of the largest object to be kept.",
            example=8,
        ),
    ),
    apply=flatten,
    describe=lambda flatten, flatten_radius: _DESCRIPTIONS[flatten].format(flatten_radius),
    reach=lambda flatten, flatten_radius: 2 * flatten_radius + 1,
)
