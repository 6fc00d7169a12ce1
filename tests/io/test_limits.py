import io
import json
import re
import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

from maapo import MaapoError, read_image
from maapo._util import limits
from maapo.io import read_frames
from maapo.io.registry import FORMATS, identify
from tests.io import made
from tests.io.made import KINDS, example, noise

SIDE = 90_000
MOST = 65_535  # where a format has 16 bits for a side

UNDER_A_CAP = """
import json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import maapo
said = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        maapo.read_image(path)
    except maapo.MaapoError as error:
        said[path.name] = str(error)
print(json.dumps(said))
"""


def patched(data, marker, skip, new):
    start = data.index(marker) + skip
    return data[:start] + new + data[start + len(new) :]


def with_huge_frame(jpeg):
    return patched(jpeg, b"\xff\xc0\x00\x11", 5, struct.pack(">HH", 65_500, 65_500))


def huge_files():
    sides, short_sides = struct.pack(">II", SIDE, SIDE), struct.pack("<HH", MOST, MOST)
    tiled = made.example("tiff-tiled")
    ome = made.tiff(noise((1, 1)), ome=True)
    return {
        "png": made.png(SIDE, SIDE, 8, 2, [b"abc"]),
        "png-deep": made.png(SIDE, SIDE, 16, 0, [b"ab"]),
        "jpeg": with_huge_frame(example("jpeg")),
        "tiff": made.retagged(example("tiff"), ImageWidth=SIDE, ImageLength=SIDE),
        "tiff-ome": made.retagged(example("tiff-ome"), ImageWidth=SIDE, ImageLength=SIDE),
        "tiff-tile": made.retagged(tiled, TileWidth=SIDE, TileLength=SIDE),
        "tiff-jpeg-strip": with_huge_frame(example("tiff-jpeg")),
        "tiff-planes": made.retagged(
            ome,
            ImageDescription=made.tifffile.tiffcomment(io.BytesIO(ome)).replace(
                'SizeZ="1"', 'SizeZ="900000000"'
            ),
        ),
        "webp": patched(
            example("webp-animated"), b"VP8X", 12, (SIDE - 1).to_bytes(3, "little") * 2
        ),
        "avif": patched(example("avif"), b"ispe", 8, sides),
        "heic": patched(example("heic"), b"ispe", 8, sides),
        "gif": patched(example("gif"), b"GIF", 6, short_sides),
        "gif-frame": patched(example("gif"), b",\0\0\0\0\x10\0", 5, short_sides),
        "bmp": patched(example("bmp"), b"BM", 18, struct.pack("<ii", SIDE, -SIDE)),
        "jp2": patched(example("jp2"), b"\xff\x4f\xff\x51", 8, sides),
        "pnm": b"P5 90000 90000 255\nabc",
        "dicom": made.dicom(noise((2, 2)), Rows=MOST, Columns=MOST),
        "dicom-frames": made.dicom(noise((200, 200)), NumberOfFrames=SIDE),
        "dicom-jpeg-frame": made.dicom(
            made.ramps(),
            "RGB",
            syntax="JPEGBaseline8Bit",
            encode=lambda _: with_huge_frame(example("jpeg")),
        ),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_a_huge_header_is_refused_by_every_decoder_under_a_2_gb_cap(tmp_path):
    files = huge_files()
    assert {identify(data) for data in files.values()} == set(FORMATS)
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "allowed").write_bytes(made.png(30_000, 30_000, 16, 0, [b"ab"]))
    said = json.loads(subprocess.check_output([sys.executable, "-c", UNDER_A_CAP, tmp_path]))
    for name in files:
        assert "above the limit" in said[name] and "MAAPO_MAX_" in said[name], name
    assert "not enough memory" in said["allowed"]


@pytest.mark.parametrize("kind", KINDS)
def test_frames_and_bands_count_towards_the_limit(kind, monkeypatch):
    samples = sum(image.pixels.size for image in read_frames(example(kind)))
    monkeypatch.setenv("MAAPO_MAX_SAMPLES", str(samples - 1))
    with pytest.raises(MaapoError, match="Set MAAPO_MAX_SAMPLES"):
        read_image(example(kind))
    monkeypatch.setenv("MAAPO_MAX_SAMPLES", str(samples * 2))
    assert read_image(example(kind)).pixels.size


@pytest.mark.parametrize("kind", ["gif", "tiff-pages", "tiff-imagej-one-page", "dicom-rle"])
def test_the_number_of_frames_is_limited(kind, monkeypatch):
    monkeypatch.setenv("MAAPO_MAX_FRAMES", "2")
    with pytest.raises(MaapoError, match="Set MAAPO_MAX_FRAMES"):
        read_image(example(kind))


def test_the_size_of_a_file_is_limited_however_it_arrives(tmp_path, monkeypatch):
    class Endless:
        def read(self, size):
            return bytes(size)

    blank = np.zeros((1100, 1000), np.uint8)
    (path := tmp_path / "large.tif").write_bytes(made.tiff(blank))
    deflated = made.dicom(blank, syntax="DeflatedExplicitVRLittleEndian")
    monkeypatch.setenv("MAAPO_MAX_FILE_MB", "1")
    for source in (path, path.read_bytes(), Endless(), deflated):
        with pytest.raises(MaapoError, match="Set MAAPO_MAX_FILE_MB"):
            read_image(source)


@pytest.mark.parametrize("kind", ["png", "jpeg", "mpo", "tiff", "webp", "avif", "gif", "jp2"])
def test_pillows_own_limit_does_not_apply(kind, monkeypatch):
    data = example(kind)
    monkeypatch.setattr(PIL.Image, "MAX_IMAGE_PIXELS", 50)
    assert read_image(data).pixels.size > 500


def test_a_200_megapixel_photo_opens_without_a_copy():
    data = made.imagecodecs.jpeg8_encode(np.zeros((12_240, 16_320), np.uint8), level=10)
    tracemalloc.start()
    try:
        pixels = read_image(data).pixels
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert pixels.shape == (12_240, 16_320) and peak < 1.1 * pixels.nbytes


def test_the_docs_state_every_limit():
    page = (Path(__file__).parents[2] / "docs/formats.md").read_text("utf-8")
    stated = dict(re.findall(r"^\| `(MAAPO_\w+)` \| ([\d,]+) ", page, re.MULTILINE))
    every = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert stated == {each.variable: f"{each.default:,}" for each in every}
