"""Remove parts of objects that are narrower than a disc or a ball."""

from dataclasses import replace

import numpy as np

from maapo.core.regions import foreground
from maapo.pipeline.option import Integer, Option
from maapo.pipeline.stages.base import Labelled, Stage
from maapo.pipeline.stages.filters import radii


def opening(labelled: Labelled, opening: int) -> Labelled:
    """Open all classes but 0 together. The border and left-out samples erode nothing."""
    labels, spacing = labelled.labels, labelled.prepared.spacing
    offsets = np.ogrid[tuple(slice(-n, n + 1) for n in radii(opening, spacing))]
    distances = sum((offset * step) ** 2 for offset, step in zip(offsets, spacing, strict=True))
    ball = np.asarray(distances <= opening**2 + 1e-9)
    inside = foreground(labels)
    kept = _dilate(inside & ~_dilate(labels == 0, ball), ball)
    return replace(labelled, labels=labels * (kept | ~inside))


def _dilate(mask: np.ndarray, footprint: np.ndarray) -> np.ndarray:
    if mask.ndim == 2:
        import cv2

        return cv2.dilate(mask.view(np.uint8), footprint.view(np.uint8)).view(bool)
    dilated, middle = np.zeros_like(mask), len(footprint) // 2
    for offset, section in enumerate(footprint, -middle):
        for z in range(max(0, -offset), min(len(mask), len(mask) - offset)):
            dilated[z] |= _dilate(mask[z + offset], section)
    return dilated


STAGE = Stage(
    options=(
        Option(
            "opening",
            Integer(0, 50),
            0,
            "Opening (radius)",
            "Remove specks, spurs and bridges that a disc of this radius does not fit into.",
            example=1,
        ),
    ),
    apply=opening,
    describe=lambda opening: f"Opened the objects with a radius of {opening}.",
    reach=lambda opening: 2 * opening,
)
