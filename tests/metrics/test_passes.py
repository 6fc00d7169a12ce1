"""Working a piece at a time, to save memory, gives what working on the whole would."""

import numpy as np
import pytest

import maapo
from maapo.core import histogram, pixels
from maapo.core.image import Image
from maapo.metrics import samples


def speckled(dtype):
    """Mostly distinct values, with a run of one value that is longer than a piece."""
    image = np.random.default_rng(0).normal(0, 3e4, (90, 110, 2)).astype(dtype)
    image[10:20] = 7
    return image


@pytest.fixture
def in_pieces(monkeypatch):
    def start():
        monkeypatch.setattr(pixels, "_STRIP", 97)
        monkeypatch.setattr(histogram, "_CHUNK", 97)
        monkeypatch.setattr(samples, "STRIP", 97)

    return start


@pytest.mark.parametrize("dtype", ["i4", "i8", "f4", "f8"])
@pytest.mark.parametrize("share", [None, 0.5, 0])
def test_counts_are_numpys(in_pieces, dtype, share):
    in_pieces()
    image = speckled(dtype)
    valid = None if share is None else np.random.default_rng(1).random(image.shape) < share
    counted = pixels.count(Image(image, valid), 1)
    included = image[..., 1] if valid is None else image[..., 1][valid[..., 1]]
    values, counts = np.unique(included, return_counts=True)
    np.testing.assert_array_equal(counted.values, values, strict=True)
    np.testing.assert_array_equal(counted.counts, counts)
    np.testing.assert_array_equal(image, speckled(dtype))


@pytest.mark.parametrize("dtype", ["i4", "f4"])
def test_the_size_of_a_piece_changes_no_result(in_pieces, dtype):
    def outcome():
        result = maapo.segment(speckled(dtype), 3, "kapur", "exact")
        assert result.bands[0].binned
        scores = [band.score for band in result.bands]
        return result.thresholds, result.segmented, [*scores, result.psnr, result.ssim, result.fsim]

    whole = outcome()
    in_pieces()
    thresholds, segmented, figures = outcome()
    assert thresholds == whole[0]
    np.testing.assert_array_equal(segmented, whole[1])
    assert figures == pytest.approx(whole[2], rel=1e-12)
