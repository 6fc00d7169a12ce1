"""A mask for a volume, on the volume's own grid."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo.core.image import Image
from maapo.io.masks import Mask, read_mask
from maapo.io.options import ReadOptions
from maapo.io.volumes import Box, Volume, open_volume
from maapo.io.volumes.masks import VolumeMask
from maapo.io.volumes.opening import is_array
from maapo.io.volumes.volume import LETTERS, SPACE
from maapo.volumes.tiling import Block

_TOLERANCE = 0.05  # voxels, at the volume's far corner


def open_mask(source: Any, volume: Volume) -> Volume:
    """A mask has the volume's length along Y and X, and its length or 1 along the other axes."""
    try:
        if isinstance(source, VolumeMask):
            mask = replace(open_volume(source.content), name=source.name)
        elif isinstance(source, (Image, Mask)):
            mask = _of_planes(read_mask(source), volume)
        elif is_array(source):
            mask = open_volume(source, _axes_of(np.shape(source), volume))
        else:
            mask = open_volume(source, options=ReadOptions(indices=True), is_mask=True)
    except MaapoError as error:
        raise MaapoError(f"The mask cannot be used. {error}") from error
    mask = replace(mask, notes=())
    if mask.affine is not None and volume.affine is not None:
        mask = _reoriented(mask, volume.affine, volume.grid)
    elif mask.affine is not None or volume.affine is not None:
        placed = "the mask" if volume.affine is None else "the volume"
        note = f"Only {placed} states an orientation, so their voxels were matched by index."
        mask = replace(mask, notes=(note,) if mask.name else ())
    if any(mask.size(axis) not in (volume.size(axis), 1) for axis in "TCZ") or (
        mask.grid[1:] != volume.grid[1:]
    ):
        raise MaapoError(
            f"The mask is {extent_text(mask)} but the volume is {extent_text(volume)}. Give one "
            "slice for all, or one for each."
        )
    if mask.size("C") > 1 and volume.channel is not None:
        mask = replace(mask, channel=volume.channel)
    return mask


def included_by(mask: Volume, block: Block) -> np.ndarray:
    """True where the mask includes a sample of the block. It broadcasts to Z×Y×X×C."""
    box: Box = block.box if mask.size("Z") > 1 else (slice(0, 1), *block.box[1:])
    values = mask.read(block.time if mask.size("T") > 1 else 0, box)
    values = np.ma.filled(values.compute(scheduler="synchronous") if mask.is_dask else values, 0)
    return (values != 0) & np.isfinite(values) if values.dtype.kind == "f" else values != 0


def extent_text(volume: Volume) -> str:
    """As in "512 × 512 × 80 (X × Y × Z)"."""
    axes = [axis for axis in "XYZCT" if axis in volume.axes]
    return f"{' × '.join(f'{volume.size(axis):,}' for axis in axes)} ({' × '.join(axes)})"


def _of_planes(mask: Mask, volume: Volume) -> Volume:
    """The volume of a mask that has already been read plane by plane."""
    if len({plane.shape for plane in mask.planes}) > 1:
        raise MaapoError("Its planes differ in size.")
    planes = np.stack([plane.unpack() for plane in mask.planes])
    if mask.array_shape:
        array, axes = planes.reshape(mask.array_shape), _axes_of(mask.array_shape, volume)
    elif mask.sizes.keys() <= LETTERS.keys() and math.prod(mask.sizes.values()) == len(planes):
        array = planes.reshape(*mask.sizes.values(), *planes.shape[1:])
        axes = "".join(LETTERS[axis] for axis in mask.sizes) + "YX"
    else:
        array, axes = planes, "ZYX"
    return Volume(array, axes, mask.name)


def _axes_of(shape: tuple[int, ...], volume: Volume) -> str:
    """An array's axes are the volume's, in the same order, less some of T, C and Z."""
    options = [
        "".join(axis for axis in volume.axes if axis not in dropped)
        for dropped in ("", "C", "T", "TC", "TCZ")
    ]
    fitting = [axes for axes in options if len(axes) == len(shape)]
    if not fitting:
        raise MaapoError(f"Its shape is {shape}, but the volume's is {tuple(volume.array.shape)}.")
    exact = [axes for axes in fitting if tuple(map(volume.size, axes)) == shape]
    return (exact or fitting)[0]


def _reoriented(mask: Volume, affine: np.ndarray, grid: tuple[int, ...]) -> Volume:
    """The mask with its axes renamed and reversed, so that its voxels are the volume's."""
    assert mask.affine is not None
    letters = SPACE[::-1]
    mapping = np.linalg.pinv(mask.affine) @ affine  # from the volume's indices to the mask's
    turn = np.rint(mapping[:3, :3])
    lengths, own = np.array(grid[::-1]), np.array(mask.grid[::-1])
    reversed_ = turn.sum(axis=1) < 0
    drift = np.abs(mapping[:3, :3] - turn) @ lengths
    drift += np.abs(mapping[:3, 3] - np.where(reversed_, own - 1, 0))
    is_turn = np.array_equal(np.abs(turn) @ np.abs(turn).T, np.eye(3))
    if not (is_turn and (drift < _TOLERANCE).all() and np.array_equal(np.abs(turn) @ lengths, own)):
        raise MaapoError(
            "The mask does not lie on the volume's grid: its size, spacing, direction or origin "
            "differs. Resample it onto the volume first, with nearest-neighbour interpolation."
        )
    if np.array_equal(turn, np.eye(3)):
        return mask
    renamed = {letters[n]: letters[row.argmax()] for n, row in enumerate(np.abs(turn))}
    return replace(
        mask,
        axes="".join(renamed.get(axis, axis) for axis in mask.axes),
        flipped="".join(renamed[letters[n]] for n in np.flatnonzero(reversed_)),
        notes=("The mask was stored in another orientation, and was reoriented to match.",),
    )
