"""The size, position and mean value of each object, in two or three dimensions."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from maapo.core.regions import LEFT_OUT, label_objects

__all__ = ["label_objects", "measure_objects", "measurement_names"]

_CHUNK = 1 << 20  # pixels examined at a time
_OUTSIDE = -1  # in place of an object's number: beyond the image, or left out


def measurement_names(dimensions: int) -> tuple[str, ...]:
    """The keys of each row of `measure_objects`, in order."""
    sizes = ("area", "perimeter") if dimensions == 2 else ("volume", "surface")
    centroid = (f"centroid_{axis}" for axis in "xyz"[:dimensions])
    first, last = ("object", "class", "pixels"), ("mean", "touches_border", "unit")
    return (*first, *sizes, "diameter", *centroid, *last)


def measure_objects(
    objects: np.ndarray,
    labels: np.ndarray,
    values: np.ndarray,
    spacing: Sequence[float] | None = None,
    unit: str = "pixel",
) -> list[dict[str, Any]]:
    """One row for each object, with the keys of `measurement_names`.

    Parameters
    ----------
    objects, labels, values : Y×X or Z×Y×X arrays
        Each pixel's object (0 for none), its class, and the value to average.
    spacing : sequence of float, optional
        The pixel's size in ``unit`` along each axis of the arrays. By default 1.

    Notes
    -----
    The diameter is that of a disc or ball of the same size. The centroid is measured from the
    centre of the first pixel. The perimeter or surface, which includes that of holes, is estimated
    by Crofton's formula from the boundary crossings along 4 or 13 directions. An object touches
    the border if it is next to the edge of the image or to a left-out pixel.
    """
    dimensions = objects.ndim
    steps = np.ones(dimensions) if spacing is None else np.asarray(spacing, dtype=np.float64)
    directions, weights = _crofton_weights(steps)
    padded = np.pad(np.ascontiguousarray(objects, dtype=np.int32), 1, constant_values=_OUTSIDE)
    padded[(slice(1, -1),) * dimensions][labels == LEFT_OUT] = _OUTSIDE
    offsets = directions @ (np.array(padded.strides) // padded.itemsize)
    flat = padded.ravel()

    length = int(objects.max(initial=0)) + 1
    pixels, classes = np.zeros((2, length), dtype=np.int64)
    boundary, total = np.zeros((2, length))
    position = np.zeros((dimensions, length))
    touches = np.zeros(length, dtype=bool)
    for start in range(0, flat.size, _CHUNK):
        index = np.flatnonzero(flat[start : start + _CHUNK] > 0) + start
        own = flat[index].astype(np.intp)
        where = tuple(axis - 1 for axis in np.unravel_index(index, padded.shape))
        pixels += np.bincount(own, minlength=length)
        classes[own] = labels[where]
        total += np.bincount(own, values[where], length)
        position += [np.bincount(own, axis, length) for axis in where]
        for offset, weight in zip(offsets, weights, strict=True):
            ahead = flat[index + offset]
            boundary += weight * np.bincount(own[ahead != own], minlength=length)
            touches[own[(ahead == _OUTSIDE) | (flat[index - offset] == _OUTSIDE)]] = True

    found = np.flatnonzero(pixels)
    pixels = pixels[found]
    size = pixels * steps.prod()
    diameter = np.sqrt(4 * size / np.pi) if dimensions == 2 else np.cbrt(6 * size / np.pi)
    centroid = (position[:, found] / pixels * steps[:, None])[::-1]
    columns = [found, classes[found], pixels, size, boundary[found], diameter, *centroid]
    columns += [total[found] / pixels, touches[found]]
    names = measurement_names(dimensions)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(names, (*row, unit), strict=True)) for row in rows]


def _crofton_weights(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The directions to a pixel's neighbours, and what one exit along each adds to a boundary.

    Each direction stands for the share of the circle or sphere that is nearest to it (Lehmann and
    Legland 2012), so pixels need not be square.
    """
    from scipy.spatial import SphericalVoronoi

    origin = (0,) * len(steps)
    directions = np.array([d for d in product((-1, 0, 1), repeat=len(steps)) if d > origin])
    lengths = np.linalg.norm(directions * steps, axis=1)
    points = directions * steps / lengths[:, None]
    cells = SphericalVoronoi(np.vstack([points, -points]), threshold=1e-12).calculate_areas()
    shares = 2 * cells[: len(points)] / cells.sum()
    return directions, (np.pi if len(steps) == 2 else 4) * shares * steps.prod() / lengths
