"""Outputs, read back by other libraries and compared with what NumPy makes of the thresholds."""

import csv
import io
import json
import zipfile

import cv2
import numpy as np
import PIL.Image
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import maapo
from maapo import MaapoError, read_image
from maapo.core.image import Image
from maapo.export import files as exports
from maapo.io import read_frames
from tests.io import made
from tests.io.made import GEO_TAGS, assert_same, noise


def segmented(source, k=2, **options):
    return maapo.segment(source, k, optimizer="exact", **options)


def outputs(result, parts=exports.PARTS):
    return dict(exports.files(result, "a", parts))


def only(files, start):
    [content] = (content for name, content in files.items() if name.startswith(start))
    return content


def decoded(content):
    """Height × width × bands, alpha included, without MAAPO's readers."""
    if not content.startswith(made.PNG_SIGNATURE):
        return np.atleast_3d(tifffile.imread(io.BytesIO(content), key=0))
    pixels = np.atleast_3d(cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_UNCHANGED))
    return pixels if pixels.shape[2] == 1 else pixels[..., [2, 1, 0, 3][: pixels.shape[2]]]


def tags(content):
    with tifffile.TiffFile(io.BytesIO(content)) as file:
        return {tag.code: tag.value for tag in file.pages.first.tags}


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


@given(
    dtype=st.sampled_from(["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"]),
    shape=st.tuples(st.integers(1, 12), st.integers(1, 12), st.integers(1, 5)),
    gaps=st.sampled_from(["none", "pixels", "samples"]),
    seed=st.integers(0, 99),
)
def test_every_output_follows_from_the_thresholds(dtype, shape, gaps, seed):
    pixels, bands = noise(shape, dtype, seed=seed), shape[2]
    chance = noise(shape if gaps == "samples" else (*shape[:2], 1), seed=seed + 1)
    keep = np.broadcast_to((chance > 80) | (gaps == "none"), shape).copy()
    keep[0, 0] = True
    flat = np.s_[..., 0] if bands == 1 else ...
    result = segmented(Image(pixels[flat], None if keep.all() else keep[flat]))
    files = outputs(result, ("segmented", "labels", "masks", "classes"))

    classes = [np.digitize(pixels[..., b], result.thresholds[b]) for b in range(bands)]
    labels = np.where(keep, np.dstack(classes), 255).astype(np.uint8)
    assert_same(decoded(only(files, "a-labels"))[..., :bands], labels)

    painted = decoded(only(files, "a-segmented"))
    assert painted.dtype == pixels.dtype
    again = read_image(only(files, "a-segmented")).valid
    assert (keep == (True if again is None else np.atleast_3d(again))).all()

    masks = [content for name, content in files.items() if name.startswith("a-masks/")]
    every = [(b, c) for b in range(bands) for c in range(len(result.thresholds[b]) + 1)]
    for (band, number), mask, row in zip(every, masks, rows(files["a-classes.csv"]), strict=True):
        inside = labels[..., band] == number
        assert_same(decoded(mask)[..., 0], inside * np.uint8(255))
        assert (int(row["class"]), int(row["pixels"])) == (number, inside.sum())
        assert float(row["share"]) == pytest.approx(inside.sum() / keep[..., band].sum())
        mean = pixels[..., band][inside].mean(dtype=float)
        assert float(row["mean"]) == pytest.approx(mean)
        slack = 1e-4 if pixels.dtype.kind == "f" else 0.5
        assert np.abs(painted[..., band][inside] - mean).max() <= slack


@pytest.mark.parametrize("kind", made.KINDS)
def test_every_kind_of_file_gives_outputs_of_its_own_size_and_depth(kind):
    result = segmented(read_image(made.example(kind)), 1)
    suffix, content = exports.segmented_file(result)
    assert suffix == exports.segmented_suffix(result)
    assert suffix == (".tif" if kind.startswith("tiff") or kind == "dicom" else ".png")
    assert_same(read_image(content).pixels, result.segmented)


def test_transparent_pixels_stay_transparent_at_16_bits():
    stored = noise((9, 8, 4), "u2")
    stored[..., 3] = np.where(noise((9, 8)) > 80, 65535, 0)
    for data in (made.imagecodecs.png_encode(stored), made.tiff(stored)):
        assert_same(decoded(exports.segmented_file(segmented(data))[1])[..., 3], stored[..., 3])


@pytest.mark.parametrize(("dtype", "nodata"), [("u2", 0), ("i2", -9999), ("f4", float("nan"))])
def test_a_geotiff_keeps_its_place_and_its_nodata(dtype, nodata):
    stored, hole = noise((9, 8), "u2", top=900).astype(dtype) + 1, noise((9, 8)) < 80
    stored[hole] = nodata
    data = made.tiff(stored, extratags=[*GEO_TAGS, made.nodata_tag(str(nodata))])
    files = outputs(segmented(data), ("segmented", "labels", "masks"))
    assert len(files) == 5
    for content in files.values():
        for code, *_ in GEO_TAGS:
            assert tags(content)[code] == tags(data)[code]
    for name, value in (("a-segmented.tif", nodata), ("a-labels.tif", 255)):
        np.testing.assert_equal(float(tags(files[name])[42113]), value)
        np.testing.assert_array_equal(decoded(files[name])[hole, 0], value)


def test_a_class_mean_that_equals_nodata_is_not_lost():
    stored = np.array([[-1, 1, 0, 500]], "i2")
    result = segmented(made.tiff(stored, extratags=[*GEO_TAGS, made.nodata_tag("0")]), 1)
    again = read_image(exports.segmented_file(result)[1])
    assert again.pixels.tolist() == [[0, 0, 0, 500]]
    assert again.valid.tolist() == [[True, True, False, True]]


@pytest.mark.parametrize(
    ("options", "x", "y", "unit"),
    [
        ({"resolution": (300, 150), "resolutionunit": "inch"}, 300, 150, 2),
        ({"resolution": (4, 2), "imagej": True, "metadata": {"unit": "um"}}, 4, 2, 1),
        ({"ome": True, "metadata": {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5}}, 4e4, 2e4, 3),
    ],
)
def test_every_tiff_output_keeps_the_pixel_size(options, x, y, unit):
    result = segmented(made.tiff(noise((9, 8), "u2"), **options))
    for content in outputs(result, ("segmented", "labels", "masks")).values():
        found = tags(content)
        assert (np.divide(*found[282]), np.divide(*found[283]), found[296]) == (x, y, unit)
        assert ("unit=um" in found.get(270, "")) == ("imagej" in options)


def test_a_png_output_keeps_the_pixel_size():
    result = segmented(made.pillow("JPEG", made.ramps(), dpi=(300, 150)))
    dpi = PIL.Image.open(io.BytesIO(exports.segmented_file(result)[1])).info["dpi"]
    assert dpi == pytest.approx((300, 150), abs=0.02)


def test_png_is_offered_only_where_it_loses_nothing():
    deep = segmented(made.tiff(noise((9, 8, 3), "u2")))
    assert_same(decoded(exports.segmented_png(deep)), deep.segmented)
    for pixels in (noise((9, 8), "i2"), noise((9, 8), "f4"), noise((9, 8, 5))):
        assert exports.segmented_png(segmented(Image(pixels))) is None


def test_the_zip_holds_every_output_and_repeats_exactly():
    result = segmented(noise((9, 8, 3)), 1)
    content = exports.archive(exports.files(result, "a"))
    assert content == exports.archive(exports.files(segmented(noise((9, 8, 3)), 1), "a"))
    with zipfile.ZipFile(io.BytesIO(content)) as zipped:
        assert zipped.namelist() == [
            "a-segmented.png",
            "a-labels.png",
            *(f"a-masks/{band}-class-{n}.png" for band in ("red", "green", "blue") for n in (0, 1)),
            "a-classes.csv",
            "a-result.json",
        ]
        assert {name: zipped.read(name) for name in zipped.namelist()} == outputs(result)
        record = json.loads(zipped.read("a-result.json"))
    assert tuple(tuple(band["thresholds"]) for band in record["bands"]) == result.thresholds


def test_a_stack_has_pictures_for_each_frame_and_one_table():
    stack = noise((10, 5, 6), "u2")
    results = map(segmented, read_frames(made.tiff(stack)))
    files = dict(exports.stack_files(results, "a", ("labels", "classes", "result")))
    pictures = [f"a-frame-{n:02}-labels.tif" for n in range(1, 11)]
    assert list(files) == [*pictures, "a-classes.csv", "a-result.json"]
    records = json.loads(files["a-result.json"])["results"]
    for frame, name, record in zip(stack, pictures, records, strict=True):
        assert (
            decoded(files[name])[..., 0] == np.digitize(frame, record["bands"][0]["thresholds"])
        ).all()
    assert [int(row["frame"]) for row in rows(files["a-classes.csv"])][::3] == list(range(1, 11))


def test_band_names_stay_text_and_never_share_a_mask():
    names = ("=1+1", "a/b", "A:B", "../µm")
    files = outputs(segmented(Image(noise((9, 8, 4)), band_names=names), 1))
    masks = [name.casefold() for name in files if name.startswith("a-masks/")]
    assert len(set(masks)) == 8 and all(name.count("/") == 1 for name in masks)
    assert [row["band"] for row in rows(files["a-classes.csv"])][::2] == ["'=1+1", *names[1:]]
    assert read_image(files["a-segmented.tif"]).band_names == names


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("scans/cell.v2.OME.TIF", "cell.v2"),
        ("C:\\scans\\細胞.png", "細胞"),
        ("1.2.840.10008", "1.2.840.10008"),
        ("-a?\n.png", "a_"),
        ("nul.png", "_nul"),
        ("", "image"),
        ("é" * 200 + ".png", "é" * 75),
    ],
)
def test_names_of_outputs_suit_every_system(name, stem):
    assert exports.stem_of(name) == stem


def test_an_unknown_output_is_refused():
    with pytest.raises(MaapoError, match="no output 'mask'"):
        outputs(segmented(noise((9, 8))), ["mask"])
