"""Pictures of a volume's slices along each axis, with the classes drawn over them."""

from typing import NamedTuple

import cv2
import numpy as np

from maapo.core.image import Image
from maapo.core.pixels import LEFT_OUT
from maapo.export import preview
from maapo.io.volumes import Volume
from maapo.io.volumes.volume import SPACE
from maapo.volumes.result import VolumeResult

SIDE = 640
_PLANES = ("sagittal", "coronal", "axial")  # across the right, anterior and superior directions


class Section(NamedTuple):
    """One slice of one channel, in true proportions."""

    grey: np.ndarray
    labels: np.ndarray

    def overlay(self, classes: int, opacity: float) -> np.ndarray:
        """Each class is tinted with its colour. Left-out voxels are only dimmed."""
        colours = np.zeros((LEFT_OUT + 1, 3), np.uint8)
        colours[:classes] = preview.class_colours(classes)
        mixed = (1 - opacity) * self.grey[..., None] + opacity * colours[self.labels]
        return mixed.round().astype(np.uint8)


def plane_name(volume: Volume, axis: str) -> str:
    """The anatomical name of the slices across an axis; empty without an orientation."""
    return "" if volume.affine is None else _PLANES[_direction(volume, axis)[0]]


def middle_slice(result: VolumeResult, side: int) -> np.ndarray:
    """A picture that stands for the whole result."""
    found = section(result, "Z", result.volume.size("Z") // 2, 0, 0, side)
    return found.overlay(len(result.classes[0]), 0.5)


def section(
    result: VolumeResult, axis: str, index: int, time: int, channel: int, side: int = SIDE
) -> Section:
    """The slice at ``index`` along Z, Y or X. A scan is shown as radiologists view it."""
    volume, across = result.volume, SPACE.index(axis)
    box = tuple(slice(index, index + 1) if n == across else p for n, p in enumerate(volume.whole))
    values, labels = (
        each[..., channel].squeeze(across) for each in result.classification.section(time, box)
    )
    low, high = _window(result, time, channel)
    with np.errstate(all="ignore"):  # left-out samples may be anything
        grey = np.nan_to_num((values.astype(np.float64) - low) * (255 / (high - low)))
    pictures = [grey.clip(0, 255).round().astype(np.uint8), labels]
    down, along = (each for each in SPACE if each != axis)
    if volume.affine is not None:
        if _direction(volume, down)[0] < _direction(volume, along)[0]:
            pictures, down, along = [each.T for each in pictures], along, down
        steps = [-1 if _direction(volume, each)[1] else 1 for each in (down, along)]
        pictures = [each[:: steps[0], :: steps[1]] for each in pictures]
    usual = volume.spacing.get("X", 1.0)
    sides = [volume.size(each) * volume.spacing.get(each, usual) for each in (along, down)]
    size = [max(1, round(side * each / max(sides))) for each in sides]
    nearest = cv2.INTER_NEAREST_EXACT
    return Section(*(cv2.resize(each, size, interpolation=nearest) for each in pictures))


def _direction(volume: Volume, axis: str) -> tuple[int, bool]:
    """The anatomical direction that an axis is nearest to, and whether it runs that way."""
    assert volume.affine is not None
    column = volume.affine[:3, "XYZ".index(axis)]
    nearest = int(np.abs(column).argmax())
    return nearest, bool(column[nearest] > 0)


def _window(result: VolumeResult, time: int, channel: int) -> preview.Window:
    """The values shown as black and as white, which are the same for every slice."""
    histogram = result.classification.original_histogram(result.selection.band_of[time, channel])
    if not len(histogram):
        return 0, 255
    ranks = np.linspace(0, histogram.counts.sum(), 4096, endpoint=False)
    typical = histogram.low[histogram.counts.cumsum().searchsorted(ranks, "right")]
    return preview.windows(Image(typical.astype(histogram.dtype).reshape(64, 64)), 0)[0]
