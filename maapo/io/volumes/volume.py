"""A volume: an array that is read on demand, with named axes and a place in space."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError, whole_number
from maapo._util.text import counted
from maapo.core.image import RGB

AXES = "TCZYX"
SPACE = "ZYX"
LETTERS = {"time": "T", "slice": "Z", "channel": "C"}  # by the names in a frame's position
Box = tuple[slice, ...]  # along Z, Y and X, each with a start and a stop


@dataclass(frozen=True, eq=False)
class Volume:
    """Samples along up to five axes. Nothing is read until a box of them is asked for.

    Attributes
    ----------
    array
        Has ``shape`` and ``dtype``, and takes one slice per axis. It gives a masked array where
        samples are left out.
    axes : str
        A letter from TCZYX for each dimension of ``array``.
    chunks : tuple of int
        The shape of the smallest part of ``array`` that is cheap to read; empty if any is.
    spacing : mapping
        The voxel's size in ``unit`` along each of Z, Y and X for which it is known.
    affine : 4×4 array or None
        From the X, Y and Z indices to millimetres right, anterior and superior, as in NIfTI.
    suffix : str
        That of the kind of file in which the volume's labels are written.
    metadata : mapping
        What the format's reader leaves for its writer, and that of the first frame if any.
    path : str
        The absolute path of the file or folder, if it is on disk.
    channel : int or None
        The only channel that is read, if one was chosen.
    flipped : str
        The axes that are read from their far end.
    """

    array: Any = field(repr=False)
    axes: str
    name: str = ""
    chunks: tuple[int, ...] = ()
    spacing: Mapping[str, float] = field(default_factory=dict)
    unit: str = ""
    affine: np.ndarray | None = field(default=None, repr=False)
    channel_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    suffix: str = ".tif"
    metadata: Mapping[str, Any] = field(default_factory=dict, repr=False)
    path: str = ""
    channel: int | None = None
    flipped: str = ""

    def __post_init__(self) -> None:
        shape = tuple(self.array.shape)
        object.__setattr__(self, "axes", checked_axes(self.axes, shape))
        if not math.prod(shape):
            raise MaapoError(f"The volume holds no voxels: its shape is {shape}.")
        if self.array.dtype.kind not in "biuf" or self.array.dtype.itemsize > 8:
            raise MaapoError(
                f"A volume must hold real numbers of up to 64 bits, not {self.array.dtype}."
            )
        names, count = self.channel_names, self.size("C")
        if len({name.casefold() for name in names if name}) != count or len(names) != count:
            numbered = tuple(f"channel {number}" for number in range(1, count + 1))
            colour = count == 3 and self.axes.endswith("C")
            usual = ("grey",) if count == 1 else RGB if colour else numbered
            object.__setattr__(self, "channel_names", usual)

    def size(self, axis: str) -> int:
        """The length along an axis; 1 if the volume lacks it."""
        return self.array.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def grid(self) -> tuple[int, ...]:
        """The lengths along Z, Y and X."""
        return tuple(map(self.size, SPACE))

    @property
    def whole(self) -> Box:
        return tuple(slice(0, size) for size in self.grid)

    @property
    def band_names(self) -> tuple[str, ...]:
        """The names of the channels that are read."""
        return self.channel_names if self.channel is None else (self.channel_names[self.channel],)

    @property
    def is_dask(self) -> bool:
        return hasattr(self.array, "__dask_graph__")

    def read(self, time: int, box: Box) -> Any:
        """The samples of one time point in a box, as Z×Y×X×C. From a Dask array, they are lazy."""
        first = self.channel or 0
        parts = dict(zip(SPACE, box, strict=True))
        parts |= {"T": slice(time, time + 1), "C": slice(first, first + len(self.band_names))}
        for axis in self.flipped:
            end = self.size(axis)
            parts[axis] = slice(end - parts[axis].stop, end - parts[axis].start)
        block = rearranged(self.array[tuple(parts[axis] for axis in self.axes)], self.axes, "ZYXC")
        return block[tuple(slice(None, None, -1 if a in self.flipped else 1) for a in SPACE)]

    def with_channel(self, channel: str | int) -> "Volume":
        """Only the channel of this name, or of this index from 0."""
        folded = [name.casefold() for name in self.channel_names]
        if isinstance(channel, str):
            asked = repr(channel)
            index = (
                folded.index(channel.casefold()) if channel.casefold() in folded else len(folded)
            )
        else:
            index = whole_number("The channel's index", channel, 0)
            asked = f"number {index + 1} (index {index})"
        if index >= len(folded):
            raise MaapoError(
                f"The volume has no channel {asked}. Its channels are: "
                f"{', '.join(self.channel_names)}."
            )
        return replace(self, channel=index)


def checked_axes(axes: object, shape: tuple[int, ...]) -> str:
    """The axes in capitals. They must name each dimension once, and include Y and X."""
    letters = axes.upper() if isinstance(axes, str) else ""
    if not set("YX") <= set(letters) <= set(AXES) or len(set(letters)) < len(letters):
        raise MaapoError(
            f'The axes must be distinct letters from {AXES} that include Y and X, such as "ZYX", '
            f"not {axes!r}."
        )
    if len(letters) != len(shape):
        raise MaapoError(
            f"The axes {letters} name {counted(len(letters), 'dimension')}, but the array has "
            f"{len(shape)}: its shape is {shape}."
        )
    return letters


def rearranged(array: Any, axes: str, wanted: str) -> Any:
    """A view of an array with the ``wanted`` axes. Any that is dropped or added has length 1."""
    kept = [axis for axis in axes if axis in wanted]
    array = array[tuple(slice(None) if axis in wanted else 0 for axis in axes)]
    array = array.transpose([kept.index(axis) for axis in wanted if axis in kept])
    return array[tuple(slice(None) if axis in kept else None for axis in wanted)]


def spacing_of(affine: np.ndarray) -> dict[str, float]:
    """The voxel's sizes. That along Z is the distance between slices, even if they are sheared."""
    x, y, z = affine[:3, :3].T
    across, down = np.linalg.norm(x), np.linalg.norm(y)
    if not (across * down > 0 and 0 < (voxel := abs(np.cross(x, y) @ z)) < math.inf):
        return {}
    sizes = {"Z": voxel / (across * down), "Y": down, "X": across}
    # Headers hold float32, in which 0.7 is 0.699999988.
    return {axis: float(str(np.float32(size))) for axis, size in sizes.items()}
