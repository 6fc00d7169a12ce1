"""The slices of a volume as the frames of a stack."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from maapo.core.calibration import Resolution
from maapo.core.image import Image
from maapo.io.volumes import Volume, is_volume, open_volume
from maapo.io.volumes.opening import is_array
from maapo.io.volumes.volume import LETTERS
from maapo.pipeline.reading import read_all
from maapo.pipeline.settings import Settings
from maapo.volumes.opening import read_volume

_NAMES = {letter: name for name, letter in LETTERS.items()}


def frame_reader(
    source: Any, settings: Settings, axes: str | None = None
) -> Callable[[], Iterator[Image]]:
    """Return a function that reads the frames of a file, an array or a volume from the start."""
    folder = isinstance(source, (str, os.PathLike)) and os.path.isdir(source)
    if not (axes is not None or folder or is_array(source) or is_volume(source)):
        return partial(read_all, source, settings)
    if axes is None and getattr(source, "ndim", 0) == 4 and source.shape[-1] <= 4:
        axes = "ZYXC"
    return partial(frames_of, read_volume(source, settings, axes))


def middle_frame(source: Any) -> Image:
    """The middle slice of a volume, as an image by itself."""
    volume = open_volume(source)
    z = volume.size("Z") // 2
    samples = volume.read(0, (slice(z, z + 1), *volume.whole[1:]))[0]
    note = f"This is slice {z + 1} of the volume's {volume.size('Z')}."
    samples = samples if len(volume.band_names) > 1 else samples[..., 0]
    return Image(samples, notes=(note,), name=volume.name, band_names=volume.band_names)


def frames_of(volume: Volume) -> Iterator[Image]:
    """Each slice in turn. Channels are bands if they are the last axis, and otherwise frames."""
    banded = volume.axes.endswith("C") and volume.channel is None
    across = [axis for axis in volume.axes if axis in _NAMES and not (banded and axis == "C")]
    sizes = {axis: volume.size(axis) for axis in across}
    total, spacing = math.prod(sizes.values()), volume.spacing
    resolution = None
    if volume.unit and spacing.keys() >= {"X", "Y"}:
        resolution = Resolution.of_pixel(spacing["X"], spacing["Y"], volume.unit)
    for frame, indices in enumerate(np.ndindex(*sizes.values())):
        at = dict(zip(across, indices, strict=True))
        if volume.channel not in (None, at.get("C", 0)):
            continue
        part = volume if banded else replace(volume, channel=at.get("C", 0))
        z = at.get("Z", 0)
        samples = part.read(at.get("T", 0), (slice(z, z + 1), *volume.whole[1:]))[0]
        samples = samples.compute() if volume.is_dask else samples.copy()
        metadata = {
            "position": {_NAMES[axis]: at[axis] for axis in across if sizes[axis] > 1},
            "sizes": {_NAMES[axis]: sizes[axis] for axis in across if sizes[axis] > 1},
            "resolution": resolution,
            "rescaled": volume.metadata.get("rescaled"),
        }
        place = [f"This is frame {frame + 1} of {total}."] if total > 1 else []
        yield Image(
            samples if len(part.band_names) > 1 else samples[..., 0],
            frames=total,
            frame=frame,
            notes=(*place, *volume.notes),
            name=volume.name,
            band_names=part.band_names,
            metadata=metadata,
        )
