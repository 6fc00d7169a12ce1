"""Opening a volume as the settings ask."""

from dataclasses import replace
from typing import Any

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo.io.options import ReadOptions
from maapo.io.volumes import Volume, open_volume
from maapo.pipeline.settings import Settings


def read_volume(source: Any, settings: Settings, axes: str | None = None) -> Volume:
    """Open a volume with the settings' way of reading, their channel and their pixel size."""
    options = ReadOptions(settings.palette == "indices", settings.alpha_band)
    volume = snapshot(open_volume(source, axes, options))
    if settings.channel is not None:
        volume = volume.with_channel(settings.channel)
    if sizes := settings.pixel_size:
        given = dict(zip("XYZ", sizes * 3 if len(sizes) == 1 else sizes, strict=False))
        if "Z" not in given and volume.size("Z") > 1:
            raise MaapoError("For a volume, pixel_size is one number, or three: x, y and z.")
        volume = replace(volume, spacing=given, unit=settings.unit)
    if volume.size("Z") > 1 and volume.spacing and "Z" not in volume.spacing:
        note = (
            "The file does not state the distance between slices, so voxels are taken as cubes and "
            "sizes are in voxels. Give pixel_size as x, y and z to change that."
        )
        volume = replace(volume, notes=(*volume.notes, note))
    return volume


def snapshot(volume: Volume) -> Volume:
    """Copy an array that is in memory, as for an image, so that the caller may reuse it."""
    array = volume.array
    if type(array) not in (np.ndarray, np.ma.MaskedArray) or array.size > limits.SAMPLES.value:
        return volume
    return replace(volume, array=array.copy(order="K"))
