"""Resample a georeferenced mask onto an image's grid."""

import numpy as np

from maapo._util.errors import MaapoError
from maapo.core.georeferencing import RPC, TIE_POINTS, Tags, affine, coordinate_system
from maapo.core.image import Image
from maapo.io import geo
from maapo.io.conversion import strips

_TOLERANCE = 0.01  # pixels by which two grids may differ and still count as one


def align(keep: np.ndarray, tags: Tags, image: Image) -> tuple[np.ndarray, str]:
    """The mask on the image's grid, and a note if it had to be resampled.

    Each pixel takes the mask's value at its centre. A mask is returned unchanged unless both it
    and the image are georeferenced.
    """
    image_tags = image.metadata.get("georeferencing", ())
    source, target = affine(tags), affine(image_tags)
    if source is None or target is None:
        _check_control_points(tags, image_tags)
        return keep, ""
    height, width = shape = image.pixels.shape[:2]
    systems = coordinate_system(tags), coordinate_system(image_tags)
    if None in systems or systems[0] == systems[1]:
        to_mask = np.linalg.solve(source, target)
        corners = np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
        if keep.shape == shape and np.abs(to_mask @ corners - corners).max() < _TOLERANCE:
            return keep, ""
        aligned, covered = _resample(keep, to_mask, shape)
    else:
        aligned, covered = geo.reproject(keep, tags, image_tags, shape)
    if not covered:
        raise MaapoError(
            "The mask and the image are on different georeferenced grids, which do not overlap."
        )
    note = (
        "Its georeferenced grid differs from the image's, so it was aligned by nearest neighbour."
    )
    if covered < aligned.size:
        note += f" It covers {covered / aligned.size:.1%} of the image; the rest is left out."
    return aligned, note


def _check_control_points(*both: Tags) -> None:
    """Without a regular grid, two georeferenced rasters must be placed by the same points."""
    points = [
        {code: value for code, _, value in tags if code in (TIE_POINTS, RPC)} for tags in both
    ]
    placed = [bool(own) or affine(tags) is not None for own, tags in zip(points, both, strict=True)]
    if all(placed) and not points[0].items() & points[1].items():
        raise MaapoError(
            "The mask's and the image's georeferenced grids differ, and one is defined by control "
            "points. Warp both onto one grid first."
        )


def _resample(
    keep: np.ndarray, to_mask: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, int]:
    """The resampled mask, and how many of the image's pixels lie within it."""
    aligned, covered = np.zeros(shape, bool), 0
    across = np.arange(shape[1]) + 0.5
    for strip in strips(aligned):
        down = np.arange(strip.start, strip.stop)[:, None] + 0.5
        # The small offset settles centres that lie exactly on an edge between two pixels.
        columns, rows = (np.floor(a * across + b * down + c + 1e-7) for a, b, c in to_mask[:2])
        inside = (rows >= 0) & (rows < keep.shape[0]) & (columns >= 0) & (columns < keep.shape[1])
        aligned[strip][inside] = keep[rows[inside].astype(int), columns[inside].astype(int)]
        covered += int(np.count_nonzero(inside))
    return aligned, covered
