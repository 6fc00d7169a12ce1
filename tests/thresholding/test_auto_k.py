import numpy as np
import pytest
from skimage import data

import maapo


def chosen_k(pixels):
    return maapo.segment(pixels, "auto", optimizer="exact").settings.k


def noisy_classes(means, deviation, side, dtype):
    rng = np.random.default_rng(side)
    return rng.normal(rng.choice(means, (side, side)), deviation).astype(dtype)


@pytest.mark.parametrize(
    ("pixels", "defects"),
    [
        (noisy_classes([1000, 2000], 50, 512, np.uint16), [65535]),
        (noisy_classes([1000, 2000], 50, 512, np.uint16), [65535] * 9 + [4095, 9000, 0, 0]),
        (noisy_classes([30000, 31000, 32000], 40, 64, np.uint16), [0, 0, 0]),
        (noisy_classes([20, 40], 1, 48, np.uint8), [255]),
        (noisy_classes([10, 100, 200], 0, 32, np.uint8), [220]),
        (noisy_classes([0.2, 0.7], 0.02, 128, np.float32), [1e30, -1e6]),
        (data.coins().astype(np.uint16), [65535, 30000]),
        (data.chelsea()[::2, ::2].astype(np.uint16), [65535]),
    ],
)
def test_a_few_hot_or_dead_pixels_do_not_change_k(pixels, defects):
    damaged = pixels.copy()
    damaged.flat[: 7 * len(defects) : 7] = defects
    assert chosen_k(damaged) == chosen_k(pixels)


@pytest.mark.parametrize("side", [6, 40])
def test_a_small_bright_object_is_still_a_class(side):
    pixels = noisy_classes([1000, 2000], 50, 512, np.uint16)
    assert chosen_k(pixels) == 1
    pixels[:side, :side] = noisy_classes([30000], 50, side, np.uint16)
    assert chosen_k(pixels) == 2


def test_shares_and_tiny_images_lose_no_class():
    assert len(maapo.find_thresholds([0.5, 0, 0, 0.499, *[0] * 200, 0.001], "auto").thresholds) == 2
    assert chosen_k(np.array([[0, 0, 0, 9, 9, 9, 250]], np.uint8)) == 2
