import numpy as np
import pytest

from maapo.core import pixels
from maapo.core.image import Image


@pytest.mark.parametrize(
    "shape", [(67, 101), (67, 101, 2), (67, 101, 3), (67, 101, 4), (2, 5003, 3)]
)
def test_the_compiled_passes_agree_with_numpy_over_any_strips(shape, monkeypatch):
    for name, size in ("_MANY_BYTES", 1), ("_LARGE_STRIP", 999), ("_LARGEST_STRIP", 3001):
        monkeypatch.setattr(pixels, name, size)
    rng = np.random.default_rng(0)
    image = Image(rng.integers(0, 256, shape, np.uint8))
    bands = np.moveaxis(np.atleast_3d(image.pixels), 2, 0)
    thresholds = [[1, 77, 255], [], [0, 200], [128]][: len(bands)]
    paints = [rng.integers(0, 256, len(each) + 1, np.uint8) for each in thresholds]
    painted = np.atleast_3d(pixels.painter(image.pixels, thresholds, paints)(image.pixels))
    for index, histogram in enumerate(pixels.count_bands(image)):
        values, counts = np.unique(bands[index], return_counts=True)
        assert (histogram.values.tolist(), histogram.counts.tolist()) == (
            values.tolist(),
            counts.tolist(),
        )
        assert (
            painted[..., index] == paints[index][np.digitize(bands[index], thresholds[index])]
        ).all()
    assert image.pixels.flags.writeable


@pytest.mark.parametrize("dtype", ["int8", "uint16", "int16", "uint32", "float32", "float64"])
def test_a_sample_equal_to_a_threshold_is_in_the_class_above(dtype):
    values = np.array([[0, 1, 2, 3, 100, 127]], dtype)
    for thresholds in [1, 2.5, 127], [-1e30, 0.1, 1e300], list(range(20)):
        expected = np.digitize(values.astype(float), thresholds)
        assert (pixels.label(Image(values), [thresholds]) == expected).all()
