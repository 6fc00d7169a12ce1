"""Dividing a volume into blocks that are small enough to hold."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from maapo.io.volumes import Box, Volume
from maapo.io.volumes.volume import SPACE

Shape = tuple[int, ...]  # along Z, Y and X


class Block(NamedTuple):
    """A box of one time point, with all its channels."""

    time: int
    box: Box


def block_shape(volume: Volume, margin: Shape, budget: int) -> Shape:
    """The largest blocks that hold at most ``budget`` samples with their margins.

    Where possible, they are multiples of the volume's chunks and are long along the axes that are
    stored last. They are never thinner than the margin, whatever that does to their size.
    """
    grid, channels = volume.grid, len(volume.band_names)
    chunks = dict(zip(volume.axes, volume.chunks, strict=False))
    shape = [min(chunks.get(axis, 1), size) for axis, size in zip(SPACE, grid, strict=True)]
    stored = volume.axes[::-1] if "nifti" in volume.metadata else volume.axes
    slowest_first = sorted(range(len(SPACE)), key=lambda n: stored.find(SPACE[n]))

    def fits(shape: Sequence[int]) -> bool:
        return channels * padded_size(shape, margin, grid) <= budget

    def doubled(axis: int) -> list[int]:
        return [min(2 * size, grid[n]) if n == axis else size for n, size in enumerate(shape)]

    while not fits(shape) and (long := [n for n in slowest_first if shape[n] > 2 * margin[n] + 1]):
        axis = max(long, key=shape.__getitem__) if any(margin) else long[0]
        shape[axis] = math.ceil(shape[axis] / 2)
    for axis in slowest_first:
        while shape[axis] < min(margin[axis], grid[axis]):
            shape = doubled(axis)
    budget = max(budget, channels * padded_size(shape, margin, grid))
    while short := [n for n in slowest_first[::-1] if shape[n] < grid[n] and fits(doubled(n))]:
        shape = doubled(max(short, key=lambda n: margin[n] / shape[n]))
    return tuple(shape)


def padded_size(shape: Sequence[int], margin: Shape, grid: Shape) -> int:
    """The most voxels that a block has with its margins."""
    return math.prod(min(n + 2 * m, size) for n, m, size in zip(shape, margin, grid, strict=True))


def boxes(within: Box, shape: Shape) -> Iterator[Box]:
    """The parts of a box that lie in each block of a grid that starts at 0."""
    spans = [
        [
            slice(max(start, part.start), min(start + step, part.stop))
            for start in range(part.start - part.start % step, part.stop, step)
        ]
        for part, step in zip(within, shape, strict=True)
    ]
    return product(*spans)


def padded(box: Box, margin: Shape, grid: Shape) -> Box:
    return tuple(
        slice(max(part.start - extra, 0), min(part.stop + extra, size))
        for part, extra, size in zip(box, margin, grid, strict=True)
    )


def overlap(first: Box, second: Box) -> Box | None:
    common = tuple(
        slice(max(a.start, b.start), min(a.stop, b.stop))
        for a, b in zip(first, second, strict=True)
    )
    return common if min(shape_of(common)) > 0 else None


def relative(box: Box, outer: Box) -> Box:
    """The index of a box in the array of a box around it."""
    return tuple(
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, outer, strict=True)
    )


def shape_of(box: Box) -> Shape:
    return tuple(part.stop - part.start for part in box)
