"""Running the stages before and after thresholding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from maapo.core.image import Image
from maapo.pipeline import stages
from maapo.pipeline.settings import Settings
from maapo.pipeline.stages import Band, Labelled
from maapo.pipeline.stages.intervals import label_intervals


def rounding_step(source: np.dtype) -> float:
    """What prepared values are rounded to a multiple of; 0 for floating-point images.

    A sixteenth of a level is far below an integer image's noise. It keeps flat areas exactly flat,
    and leaves 8-bit data with few enough distinct values to be solved without binning.
    """
    return 0.0 if source.kind == "f" else 1 / 16


def band_of(image: Image, index: int, source: np.dtype | None = None) -> Band:
    values, valid = image.band(index)
    valid = None if valid is None else np.ascontiguousarray(valid)
    return Band(np.ascontiguousarray(values), valid, (1.0, 1.0), source or values.dtype)


def prepare(image: Image, settings: Settings) -> Image:
    """Return the image after the stages before thresholding; the same object if there are none."""
    if not any(stage.is_used(settings) for stage in stages.PREPARE):
        return image
    bands = [prepare_band(band_of(image, n), settings) for n in range(len(image.band_names))]
    return image.derive(pixels=stacked([band.values for band in bands], image), nodata=None)


def prepare_band(band: Band, settings: Settings) -> Band:
    given = band.values
    for stage in stages.PREPARE:
        if stage.is_used(settings):
            band = stage.apply(band, **stage.arguments(settings))
    if band.values is given:
        return band
    values = band.values.astype(band.float_type, copy=False)
    if band.valid is not None:
        np.copyto(values, 0, where=~band.valid)
    if step := rounding_step(band.source):
        values /= step
        np.rint(values, out=values)
        values *= step
    return replace(band, values=values)


def label_band(
    prepared: Band,
    original: Band,
    thresholds: Sequence[float],
    means: Sequence[float | None],
    settings: Settings,
) -> Labelled:
    """Label one band by its thresholds, and run the stages after thresholding."""
    labelled = Labelled(
        label_intervals(prepared, thresholds),
        len(thresholds) + 1,
        prepared,
        original,
        tuple(thresholds),
        tuple(means),
        tuple(range(len(thresholds) + 1)),
    )
    for stage in stages.CLEAN:
        if stage.is_used(settings):
            labelled = stage.apply(labelled, **stage.arguments(settings))
    return labelled


def stacked(planes: Sequence[np.ndarray], like: Image) -> np.ndarray:
    """Join one array per band into the shape of an image's pixels."""
    return planes[0].reshape(like.pixels.shape) if len(planes) == 1 else np.stack(planes, axis=-1)
