"""Reading part of a frame, and files on disk that are larger than the limits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maapo import MaapoError, read_image
from maapo.io.options import ReadOptions
from maapo.io.reader import open_reader
from tests.io import made
from tests.io.made import assert_same, noise, tiff


def assert_window_is_a_crop(data, window, frame=0):
    whole = read_image(data, frame)
    with open_reader(data, ReadOptions()) as reader:
        part = reader.read(frame, window)
        assert reader.size in (None, whole.pixels.shape[:2])
    assert_same(part.pixels, whole.pixels[window])
    valid = [np.ones(i.pixels.shape, bool) if i.valid is None else i.valid for i in (part, whole)]
    assert_same(valid[0], valid[1][window])


def spans(size):
    ends = st.lists(st.integers(0, size), min_size=2, max_size=2, unique=True)
    return ends.map(lambda pair: slice(*sorted(pair)))


@settings(max_examples=60)
@given(
    window=st.tuples(spans(37), spans(41)),
    planar=st.booleans(),
    byteorder=st.sampled_from("<>"),
    tile=st.sampled_from([None, (16, 32)]),
    rowsperstrip=st.sampled_from([5, 99]),
    compression=st.sampled_from([None, "zlib"]),
)
def test_a_window_is_a_crop_in_every_layout(window, planar, **options):
    stored = noise((2, 3, 37, 41) if planar else (2, 37, 41, 3), "u2")
    layout = "separate" if planar else "contig"
    data = tiff(stored, photometric="rgb", planarconfig=layout, **options)
    assert_window_is_a_crop(data, window, frame=1)


@pytest.mark.parametrize("kind", [k for k in made.KINDS if k.startswith(("tiff", "png", "jpeg"))])
def test_a_window_is_a_crop_in_every_kind_of_file(kind):
    data = made.example(kind)
    assert_window_is_a_crop(data, np.s_[3:9, 2:11], read_image(data).frames - 1)


def test_limits_bound_what_is_decoded_from_a_tiff_on_disk(tmp_path, monkeypatch):
    stored = noise((5, 512, 512))
    (path := tmp_path / "stack.tif").write_bytes(tiff(stored, tile=(64, 64)))
    monkeypatch.setenv("MAAPO_MAX_FILE_MB", "1")
    monkeypatch.setenv("MAAPO_MAX_SAMPLES", str(512 * 512))
    assert_same(read_image(path, 4).pixels, stored[4])
    monkeypatch.setenv("MAAPO_MAX_SAMPLES", "10000")
    with pytest.raises(MaapoError, match="MAAPO_MAX_SAMPLES"):
        read_image(path)
    with open_reader(path, ReadOptions()) as reader:
        assert (reader.size, reader.tile) == ((512, 512), (64, 64))
        assert_same(reader.read(2, np.s_[50:150, 50:150]).pixels, stored[2, 50:150, 50:150])
