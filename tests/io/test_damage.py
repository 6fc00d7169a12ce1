"""Files of every kind, cut short and altered."""

import numpy as np
import PIL.ImageFile
import pytest

from maapo import MaapoError
from maapo.io import read_frames
from tests.io.made import KINDS, assert_same, example

TRIALS = 100


@pytest.fixture(autouse=True)
def silent(capfd, recwarn, caplog, monkeypatch):
    monkeypatch.setenv("MAAPO_MAX_SAMPLES", "1000000")
    yield
    assert capfd.readouterr() == ("", "")
    assert not recwarn and not caplog.get_records("call")


def outcome(data):
    """The frames, or None for a refusal."""
    try:
        return list(read_frames(data))
    except MaapoError as error:
        assert str(error).startswith("Cannot read the file. ") and "\n" not in str(error)
        return None


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_file_is_refused_unless_no_pixel_was_lost(kind, monkeypatch):
    monkeypatch.setattr(PIL.ImageFile, "LOAD_TRUNCATED_IMAGES", True)  # as other code may set it
    data = example(kind)
    whole = outcome(data)
    anywhere = np.random.default_rng(0).integers(len(data), size=TRIALS)
    for length in (*range(40), *anywhere, *range(len(data) - 20, len(data))):
        if (frames := outcome(data[:length])) is not None:
            for image, expected in zip(frames, whole, strict=True):
                assert_same(image.pixels, expected.pixels)
                assert_same(image.valid, expected.valid)


def altered(data, random):
    changed = bytearray(data)
    reach = random.choice([64, 400, len(data)])  # headers are where a byte matters most
    for position in random.integers(min(reach, len(data)), size=random.integers(1, 5)):
        changed[position] = random.choice([0, 1, 127, 255, random.integers(256)])
    if random.random() < 0.1:
        del changed[position : position + random.integers(1, 9)]
    return bytes(changed)


@pytest.mark.parametrize("kind", KINDS)
def test_an_altered_file_gives_an_image_or_a_refusal(kind):
    random = np.random.default_rng(0)
    for _ in range(TRIALS):
        for image in outcome(altered(example(kind), random)) or ():
            pixels, valid = image.pixels, image.valid
            assert pixels.size and pixels.dtype.kind in "iuf" and pixels.dtype.isnative
            assert np.atleast_3d(pixels).shape[2] == len(set(image.band_names))
            assert valid is None or (valid.shape, valid.dtype) == (pixels.shape, bool)
            assert np.isfinite(pixels if valid is None else pixels[valid]).all()
