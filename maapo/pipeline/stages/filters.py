"""Separable filters in two or three dimensions, which several stages share.

A sample's result depends only on its neighbours, never on where it lies in the array, so
overlapping blocks give exactly the result of the whole.
"""

from collections.abc import Callable, Sequence

import numpy as np

from maapo.pipeline.stages.base import Band

_MARGIN = 64  # columns; more than the widest vector that OpenCV computes with
Filter = Callable[[np.ndarray], np.ndarray]


def radii(radius: float, spacing: Sequence[float]) -> list[int]:
    """How many whole samples lie within ``radius`` pixels along each axis."""
    return [int(radius / step + 1e-9) for step in spacing]


def gaussian_kernels(
    sigma: float, spacing: Sequence[float], truncate: float = 4.0
) -> list[np.ndarray]:
    kernels = []
    for step in spacing:
        radius = int(truncate * sigma / step + 0.5)
        weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) * step / sigma) ** 2)
        kernels.append(weights / weights.sum())
    return kernels


def box_kernels(radius: float, spacing: Sequence[float]) -> list[np.ndarray]:
    return [np.full(2 * n + 1, 1 / (2 * n + 1)) for n in radii(radius, spacing)]


def correlate(values: np.ndarray, kernels: Sequence[np.ndarray]) -> np.ndarray:
    """Filter floating-point values, mirrored at the borders, with one kernel for each axis."""
    import cv2

    def filter_plane(plane: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
        # OpenCV rounds a row's last few columns differently from the rest, so add spare ones.
        wider = cv2.copyMakeBorder(plane, 0, 0, 0, _MARGIN + len(across), cv2.BORDER_REFLECT)
        filtered = cv2.sepFilter2D(wider, -1, across, down, borderType=cv2.BORDER_REFLECT)
        return filtered[:, : plane.shape[1]]

    return _by_planes(values, kernels, filter_plane, np.ones(1))


def local_mean(valid: np.ndarray | None, kernels: Sequence[np.ndarray], dtype: type) -> Filter:
    """Return a filter that gives the weighted mean of the included samples around each sample."""
    if valid is None:
        return lambda values: correlate(values, kernels)
    weights = correlate(valid.astype(dtype), kernels)
    # Dividing by a sum that is 1 but for rounding would make a block with left-out samples differ
    # from one without any.
    near_left_out = valid & (correlate((~valid).astype(dtype), kernels) > 0)

    def mean(values: np.ndarray) -> np.ndarray:
        sums = correlate(np.where(valid, values, 0), kernels)
        return np.divide(sums, weights, out=sums, where=near_left_out)

    return mean


def local_extreme(band: Band, values: np.ndarray, radius: float, greatest: bool) -> np.ndarray:
    """The least or greatest included value in the square or cube around each sample."""
    import cv2

    operation, neutral = (cv2.dilate, -np.inf) if greatest else (cv2.erode, np.inf)

    def filter_plane(plane: np.ndarray, down: int, across: int) -> np.ndarray:
        window = np.ones((2 * down + 1, 2 * across + 1), np.uint8)
        return operation(plane, window, borderType=cv2.BORDER_REPLICATE)

    if band.valid is not None:
        values = np.where(band.valid, values, neutral)
    return _by_planes(values, radii(radius, band.spacing), filter_plane, 0)


def _by_planes(
    values: np.ndarray, axes: Sequence, filter_plane: Callable[..., np.ndarray], identity: object
) -> np.ndarray:
    """Apply a 2-D filter, which takes one parameter for each axis, along all the axes."""
    if values.ndim == 2:
        return filter_plane(values, *axes)
    filtered = np.empty(values.shape, values.dtype)
    for z, plane in enumerate(values):
        filtered[z] = filter_plane(plane, *axes[1:])
    for y in range(values.shape[1]):
        filtered[:, y] = filter_plane(filtered[:, y], axes[0], identity)
    return filtered


def float_values(band: Band) -> np.ndarray:
    """The values as floating-point numbers, 0 where left out. It may be the band's own array."""
    values = band.values if band.valid is None else np.where(band.valid, band.values, 0)
    return values.astype(band.float_type, copy=False)
