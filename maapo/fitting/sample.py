"""Generated examples with known truth, to try fitting on."""

import numpy as np
from scipy import ndimage

from maapo.core.image import Image

_SIZE = 200


def examples(count: int = 4, seed: int = 0) -> tuple[list[Image], list[np.ndarray]]:
    """Noisy images of large cells and small granules under uneven light, and their truth masks.

    Cells are class 1 and granules class 2. Both are equally bright, so no threshold alone can tell
    them apart, and the light differs from image to image.
    """
    rng = np.random.default_rng(seed)
    truths = [_truth(rng) for _ in range(count)]
    images = [
        Image(_photograph(truth, rng), name=f"cells-{number}.png")
        for number, truth in enumerate(truths, 1)
    ]
    return images, truths


def _truth(rng: np.random.Generator) -> np.ndarray:
    truth = np.zeros((_SIZE, _SIZE), np.uint8)
    y, x = np.mgrid[:_SIZE, :_SIZE]
    placed: list[tuple[np.ndarray, float]] = []
    for number, least, most, attempts in (1, 12, 19, 30), (2, 3.5, 5.5, 60):
        for _ in range(attempts):
            radius = rng.uniform(least, most)
            centre = rng.uniform(radius, _SIZE - radius, 2)
            if any(np.hypot(*(centre - other)) < radius + reach + 5 for other, reach in placed):
                continue
            placed.append((centre, radius))
            turned = (x - centre[0] + 1j * (y - centre[1])) * np.exp(1j * rng.uniform(0, np.pi))
            truth[np.hypot(turned.real, turned.imag * rng.uniform(1, 1.35)) < radius] = number
    return truth


def _photograph(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    y, x = np.mgrid[:_SIZE, :_SIZE] / _SIZE
    lamp = rng.uniform(0, 1, 2)
    light = 30 + rng.uniform(80, 120) * np.exp(-((x - lamp[0]) ** 2 + (y - lamp[1]) ** 2) / 0.6)
    objects = rng.uniform(45, 60) * ndimage.gaussian_filter((truth > 0).astype(float), 1)
    return np.clip(light + objects + rng.normal(0, 14, truth.shape), 0, 255).astype(np.uint8)
