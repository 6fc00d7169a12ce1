"""Files whose stored samples are not simply their values."""

import struct

import numpy as np
import PIL.Image
import pytest

from maapo import MaapoError, read_image
from maapo.io import read_frames
from tests.io import made
from tests.io.made import assert_same, dicom, dicom_item, imagej, noted, pillow, ramps, tiff

STORED = np.array([[10, 100, 200]], np.uint8)


def test_imagejs_inverting_lut_leaves_the_values():
    assert_same(read_image(imagej(STORED, "", photometric="miniswhite")).pixels, STORED)


def test_imagejs_signed_images_are_signed():
    signed = np.array([[-32768, -1000, 0, 32767]], "i2")
    stored = (signed.astype(int) + 32768).astype("u2")
    assert_same(read_image(imagej(stored, "cf=0\nc0=-32768.0\nc1=1.0")).pixels, signed)


@pytest.mark.parametrize(
    ("stated", "function"),
    [
        ("cf=0\nc0=-1.5\nc1=0.25", lambda x: x / 4 - 1.5),
        ("cf=0\nc0=-50\nc1=1\nzeroclip=true", lambda x: np.maximum(x - 50, 0)),
        ("cf=1\nc0=1\nc1=2\nc2=3", lambda x: 1 + 2 * x + 3 * x * x),
        ("cf=4\nc0=2\nc1=1.0E-2", lambda x: 2 * np.exp(x / 100)),
        ("cf=5\nc0=2\nc1=0.5", lambda x: 2 * np.sqrt(x)),
    ],
)
def test_imagejs_calibration_is_applied(stated, function):
    image = read_image(imagej(STORED, f"{stated}\nvunit=\\u00B0C"))
    np.testing.assert_allclose(image.pixels, function(STORED.astype(float)))
    assert noted(image, "°C")


@pytest.mark.parametrize("stated", ["cf=21", "cf=0\nc0=1", "cf=0\nc0=a\nc1=2"])
def test_a_calibration_that_is_not_applied_gets_a_note(stated):
    image = read_image(imagej(STORED, stated))
    assert np.array_equal(image.pixels, STORED) and noted(image, "stored values are used")


def test_monochrome1_is_inverted_after_the_modality_table():
    squares = (np.arange(256, dtype="<u2") ** 2).tobytes()
    table = dicom_item(ModalityLUTType="US")
    table[0].add_new("LUTDescriptor", "US", [256, 0, 16])
    table[0].add_new("LUTData", "OW", squares)
    image = read_image(dicom(STORED, "MONOCHROME1", ModalityLUTSequence=table))
    assert image.pixels.tolist() == [[65435, 55535, 25535]]


def test_monochrome1_frames_are_inverted_about_one_value_and_ct_is_not_inverted():
    groups = [
        dicom_item(PixelValueTransformationSequence=dicom_item(RescaleSlope=slope))[0]
        for slope in (1, 2)
    ]
    data = dicom(
        np.stack([STORED, STORED // 2]), "MONOCHROME1", PerFrameFunctionalGroupsSequence=groups
    )
    assert [each.pixels.tolist() for each in read_frames(data)] == [[[500, 410, 310]]] * 2
    ct = read_image(dicom(STORED, "MONOCHROME1", Modality="CT", RescaleIntercept=-100))
    assert ct.pixels.tolist() == [[-90, 0, 100]] and noted(ct, "Hounsfield")


@pytest.mark.parametrize(
    ("elements", "words"),
    [
        ({"Modality": "CT"}, "Hounsfield"),
        ({"Modality": "CT", "RescaleType": "Z_EFF"}, "effective atomic numbers"),
        ({"Modality": "CT", "RescaleType": "MG/CC"}, "MG/CC"),
        ({"Modality": "CT", "RescaleType": "US"}, "rescaled"),
        ({"Modality": "PT", "Units": "BQML"}, "Bq/ml"),
    ],
)
def test_the_note_names_the_files_unit(elements, words):
    image = read_image(dicom(STORED, RescaleSlope=2, **elements))
    assert words in image.notes[-1] and noted(image, "Hounsfield") == (words == "Hounsfield")


def test_padding_does_not_widen_a_slices_type():
    stored = np.array([[-32768, 24, 1024]], "i2")
    image = read_image(dicom(stored, RescaleIntercept=-1024, PixelPaddingValue=-32768))
    assert_same(image.pixels[image.valid], np.array([-1000, 0], "i2"))
    assert image.metadata["rescaled"] and read_image(dicom(stored)).metadata["rescaled"]


def old_style_jpeg(pixels, **more):
    """A JPEG stream whose headers lie outside the one strip."""
    stream = pillow("JPEG", pixels, quality=95)
    scan = stream.index(b"\xff\xda")
    scan += 2 + int.from_bytes(stream[scan + 2 : scan + 4])
    height, width, bands = np.atleast_3d(pixels).shape
    tags = {256: width, 257: height, 258: 8, 259: 6, 262: 6 if bands == 3 else 1, 273: 8 + scan}
    tags |= {277: bands, 278: height, 279: len(stream) - scan, 512: 1, 513: 8, 514: scan}
    tags |= {int(code): value for code, value in more.items()}
    entries = b"".join(struct.pack("<HHII", code, 4, 1, tags[code]) for code in sorted(tags))
    header = b"II*\0" + struct.pack("<I", 8 + len(stream))
    return header + stream + struct.pack("<H", len(tags)) + entries + bytes(4)


@pytest.mark.parametrize("pixels", [ramps(32, 48), ramps(32, 48)[..., 1]], ids=["colour", "grey"])
def test_old_style_jpeg_is_read(pixels, capfd):
    made.assert_close(read_image(old_style_jpeg(pixels)).pixels, pixels, 2)
    for orientation, turns in ((3, 2), (6, -1), (8, 1)):
        turned = read_image(old_style_jpeg(pixels, **{"274": orientation}))
        made.assert_close(turned.pixels, np.rot90(pixels, turns), 2)
    with pytest.raises(MaapoError, match="truncated"):
        read_image(old_style_jpeg(pixels, **{"279": 20_000}))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("dtype", "value"),
    [("f4", -3.4e38), ("f4", np.finfo("f4").max), ("f8", np.finfo("f8").min), ("f4", 9.96921e36)],
)
def test_untagged_nodata_gets_a_note_with_the_exact_value(dtype, value):
    stored = np.array([[value, value, 1.5, np.nan]], dtype)
    note = read_image(tiff(stored)).notes[-1]
    assert "2 pixels" in note and float(note.split("--ignore=")[1][:-2]) == stored[0, 0]
    tagged = tiff(stored, extratags=[made.nodata_tag(repr(float(stored[0, 0])))])
    assert not noted(read_image(tagged), "looks like")


def test_minus_9999_looks_like_nodata_only_in_a_map():
    stored = np.array([[-9999, 5]], "i2")
    assert noted(read_image(made.geotiff(stored)), "looks like nodata")
    assert read_image(tiff(stored)).notes == ()


def test_a_radiometric_jpeg_gets_a_note():
    def with_segment(marker, content, make):
        block = PIL.Image.Exif()
        block[271] = make
        data = pillow("JPEG", ramps(), exif=block.tobytes())
        segment = struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content
        return read_image(data[:2] + segment + data[2:])

    assert noted(with_segment(0xE1, b"FLIR\0\1\0\0FFF\0", "FLIR"), "radiometric")
    assert noted(with_segment(0xE3, bytes(2 * 24 * 32), "DJI"), "radiometric")
    assert not noted(with_segment(0xE3, bytes(2 * 24 * 32), "Other"), "radiometric")
