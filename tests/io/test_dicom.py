import io
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from maapo import MaapoError, read_image
from maapo.io import read_frames
from tests.io import made
from tests.io.made import assert_close, assert_same, dicom, noise, noted, ramps

pydicom = pytest.importorskip("pydicom")


def item(**elements):
    dataset = pydicom.Dataset()
    dataset.update(elements)
    return [dataset]


@pytest.mark.parametrize(
    ("slope", "intercept", "dtype"), [(1, -1024, "i2"), (20, 0, "i4"), (0.25, -3.5, "f8")]
)
def test_values_are_rescaled_without_loss(slope, intercept, dtype):
    stored = np.array([[0, 1, 4095]], "u2")
    image = read_image(dicom(stored, bits=12, RescaleSlope=slope, RescaleIntercept=intercept))
    assert_same(image.pixels, (stored * float(slope) + intercept).astype(dtype))
    assert noted(image, "rescaled")


def test_monochrome1_is_inverted_within_its_stored_bits():
    image = read_image(dicom(np.array([[0, 1000, 4095]], "u2"), "MONOCHROME1", bits=12))
    assert image.pixels.tolist() == [[4095, 3095, 0]] and noted(image, "MONOCHROME1")


def test_padding_is_found_before_rescaling():
    stored = np.array([[-2000, -1990, -1024, 7]], "i2")
    rescale = {"RescaleSlope": 1, "RescaleIntercept": -976}
    image = read_image(dicom(stored, PixelPaddingValue=-2000, **rescale))
    assert image.valid.tolist() == [[False, True, True, True]] and noted(image, "padding")
    image = read_image(dicom(stored, PixelPaddingValue=-1500, PixelPaddingRangeLimit=-2000))
    assert image.valid.tolist() == [[False, False, True, True]]


def test_each_frame_has_its_own_rescale_and_all_have_one_type():
    stored = noise((2, 4, 5), "u2", top=999)
    groups = [
        item(PixelValueTransformationSequence=item(RescaleSlope=slope, RescaleIntercept=-5))[0]
        for slope in (1, 0.5)
    ]
    shared = item(PixelMeasuresSequence=item(PixelSpacing=[0.5, 2]))
    first, second = read_frames(
        dicom(
            stored, PerFrameFunctionalGroupsSequence=groups, SharedFunctionalGroupsSequence=shared
        )
    )
    assert_same(first.pixels, stored[0] - 5.0)
    assert_same(second.pixels, stored[1] / 2 - 5)
    assert second.metadata["resolution"][:3] == (5, 20, "centimeter")


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        ("ImplicitVRLittleEndian", None),
        ("DeflatedExplicitVRLittleEndian", None),
        ("RLELossless", None),
        ("JPEGLosslessSV1", made.lossless_jpeg),
        ("JPEGLSLossless", lambda frame: imagecodecs.jpegls_encode(frame.view("u2"))),
        ("JPEG2000Lossless", lambda frame: imagecodecs.jpeg2k_encode(frame, codecformat="j2k")),
    ],
)
def test_compressed_frames_keep_their_sign(syntax, encode):
    stored = noise((3, 8, 9), "i2", top=4000) - 2000
    frames = read_frames(dicom(stored, bits=12, syntax=syntax, encode=encode))
    assert_same(np.stack([image.pixels for image in frames]), stored)


def test_colour_is_converted_once():
    assert_same(read_image(dicom(ramps(), "RGB")).pixels, ramps())
    coded = dicom(
        ramps(), "YBR_FULL", syntax="JPEGBaseline8Bit", encode=lambda f: made.pillow("JPEG", f)
    )
    assert_close(read_image(coded).pixels, ramps(), 3)


def test_a_file_reads_with_a_tiff_header_for_a_preamble_or_with_none():
    stored = noise((4, 6), "u2")
    data = dicom(stored, syntax="ImplicitVRLittleEndian")
    bare = data[data.index(b"\x08\x00\x16\x00") :]
    for variant in (b"II*\0" + data[4:], data[132:], bare):
        assert_same(read_image(variant).pixels, stored)


def test_a_report_or_a_video_is_refused_by_name():
    with pytest.raises(MaapoError, match="holds no image"):
        read_image(dicom(noise((4, 6)), Rows=None))
    with pytest.raises(MaapoError, match="MPEG2"):
        read_image(dicom(noise((4, 6)), syntax="MPEG2MPML", encode=bytes))


def test_one_bit_and_float_samples_are_read():
    mask = noise((4, 8), top=1)
    packed = {"BitsAllocated": 1, "BitsStored": 1, "HighBit": 0}
    content = np.packbits(mask, bitorder="little").tobytes()
    assert_same(read_image(dicom(mask, PixelData=content, **packed)).pixels, mask)

    values = noise((4, 8), "f4")
    dataset = pydicom.dcmread(io.BytesIO(dicom(mask, BitsAllocated=32)))
    del dataset.PixelData, dataset.BitsStored, dataset.HighBit, dataset.PixelRepresentation
    dataset.FloatPixelData = values.tobytes()
    dataset.save_as(file := io.BytesIO())
    assert_same(read_image(file).pixels, values)


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("MR_small_jpeg_ls_lossless", "MR_small"),
        ("MR_small_jp2klossless", "MR_small"),
        ("MR_small_RLE", "MR_small"),
        ("MR_small_bigendian", "MR_small"),
        ("SC_rgb_jpeg_gdcm", "SC_rgb_rle"),
    ],
)
def test_other_toolkits_files_equal_their_plain_twins(name, twin):
    folder = Path(pydicom.__file__).parent / "data/test_files"
    expected = pydicom.dcmread(folder / f"{twin}.dcm").pixel_array
    assert_same(read_image(folder / f"{name}.dcm").pixels, expected)
