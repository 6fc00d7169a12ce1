"""Each kind of file gives labels of its own kind, which other readers place where it lies."""

import gzip
import io
import shutil
from types import SimpleNamespace

import nibabel
import numpy as np
import pytest
import SimpleITK
import tifffile
import zarr

import maapo
from maapo import MaapoError
from maapo.volumes import selection
from tests.io.made import GEO_TAGS
from tests.volumes import made
from tests.volumes.made import blobs

EXACT = {"k": 2, "optimizer": "exact"}
VOLUME = blobs()
LABELS = np.digitize(VOLUME, maapo.segment(VOLUME.reshape(-1, 40), **EXACT).thresholds[0])


@pytest.fixture(autouse=True)
def several_blocks(monkeypatch):
    monkeypatch.setattr(selection, "PLAIN_BLOCK", 9000)


def saved(source, path, **options):
    result = maapo.segment(source, volume=True, **EXACT | options)
    result.save(path)
    return result


def assert_same_place(path, image):
    written = SimpleITK.ReadImage(path)
    assert written.GetSize() == image.GetSize()
    for name in "GetOrigin", "GetSpacing", "GetDirection":
        assert getattr(written, name)() == pytest.approx(getattr(image, name)(), abs=1e-4)
    return SimpleITK.GetArrayFromImage(written)


@pytest.mark.parametrize("name", ["scan.nii", "scan.nii.gz"])
def test_nifti_labels_have_the_scan_s_geometry(tmp_path, name):
    path = made.nifti(tmp_path / name, VOLUME.T, cal_max=900)
    result = maapo.segment(path, **EXACT)
    assert np.array_equal(result.labels, LABELS.T)
    assert result.pixel_size == pytest.approx((0.6, 1.0666667, 2.5, "mm"))
    result.save(out := tmp_path / f"labels-{name}")
    assert np.array_equal(assert_same_place(out, SimpleITK.ReadImage(path)), LABELS)
    ours, theirs = nibabel.load(out).header, nibabel.load(path).header
    for field in "qform_code", "sform_code", "srow_x", "quatern_b", "pixdim", "xyzt_units":
        assert np.array_equal(ours[field], theirs[field])
    assert ours.get_data_dtype() == np.uint8 and ours["cal_max"] == 0


def test_nifti_2_with_time_points_big_endian_samples_and_scaling(tmp_path):
    stored = np.stack([VOLUME.T, 2 * VOLUME.T], axis=-1).astype(">i2")
    image = nibabel.Nifti2Image(stored, made.OBLIQUE, nibabel.Nifti2Header(endianness=">"))
    image.set_data_dtype(">i2")
    image.header.set_slope_inter(0.5, -1024)
    result = maapo.segment(image.to_bytes(), **EXACT)
    values = nibabel.Nifti2Image.from_bytes(image.to_bytes()).get_fdata()
    assert values.min() < 0 and len(result.bands) == 2
    assert np.array_equal(result.labels[..., 1], np.digitize(values[..., 1], result.thresholds[1]))
    assert any("millimetres are assumed" in note for note in result.notes)
    for part in "labels", "segmented":
        result.save(tmp_path / "out.nii", part)
        assert np.array_equal(nibabel.load(tmp_path / "out.nii").get_fdata(), getattr(result, part))


def test_a_nifti_mask_is_reoriented_or_refused(tmp_path):
    path, mask = made.nifti(tmp_path / "scan.nii", VOLUME.T), blobs(seed=5).T > 300
    image = nibabel.Nifti1Image(mask.astype(np.uint8), made.OBLIQUE)
    for turn in [[0, 1], [1, 1], [2, 1]], [[0, -1], [1, 1], [2, 1]], [[2, -1], [0, 1], [1, -1]]:
        nibabel.save(image.as_reoriented(np.array(turn)), tmp_path / "mask.nii.gz")
        result = maapo.segment(path, mask=tmp_path / "mask.nii.gz", **EXACT)
        assert np.array_equal(result.labels != 255, mask)
    assert any("reoriented" in note for note in result.notes)
    shifted = made.OBLIQUE + np.outer([1, 0, 0, 0], [0, 0, 0, 1])
    with pytest.raises(MaapoError, match="does not lie on the volume's grid"):
        maapo.segment(path, mask=made.nifti(tmp_path / "off.nii", mask.astype("u1"), shifted))


def test_a_dicom_series_is_ordered_by_position_and_gives_nifti(tmp_path):
    folder = made.dicom_series(tmp_path / "ct", VOLUME, RescaleSlope=1, RescaleIntercept=-1024)
    image = SimpleITK.ReadImage(SimpleITK.ImageSeriesReader.GetGDCMSeriesFileNames(folder))
    (folder / "notes.txt").write_text("Not a slice.")
    result = saved(folder, tmp_path / "ct.nii.gz")
    expected = np.digitize(SimpleITK.GetArrayFromImage(image), result.thresholds[0])
    assert np.array_equal(assert_same_place(tmp_path / "ct.nii.gz", image), expected)
    assert np.array_equal(result.labels, LABELS)
    assert result.pixel_size == (0.75, 0.5, 2.5, "mm")
    assert "Left out 1 file of the folder without a DICOM image." in result.notes
    masked = maapo.segment(folder, volume=True, mask=tmp_path / "ct.nii.gz", **EXACT)
    assert np.array_equal(masked.labels != 255, LABELS > 0)


def test_dicom_slices_keep_their_own_rescaling_and_a_tilt(tmp_path):
    slope = {"RescaleSlope": lambda n: 1 + n / 4, "RescaleIntercept": 0}
    folder = made.dicom_series(tmp_path / "pet", VOLUME[:5], step=(0, 0, 2), **slope)
    result = saved(folder, tmp_path / "pet.nii")
    values = VOLUME[:5] * (1 + np.arange(5) / 4)[:, None, None]
    assert np.array_equal(result.labels, np.digitize(values, result.thresholds[0]))
    assert result.pixel_size.z == pytest.approx(1.6)
    assert nibabel.load(tmp_path / "pet.nii").affine @ [0, 0, 4, 1] == pytest.approx(
        [20, -5, 108, 1]
    )


def test_the_frames_of_one_dicom_file_are_ordered_too():
    content = made.enhanced_dicom(VOLUME[::-1].copy(), [3 * z for z in range(20, 0, -1)])
    result = maapo.segment(content, volume=True, **EXACT)
    assert np.array_equal(result.labels, LABELS) and result.pixel_size == (0.75, 0.5, 3, "mm")


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"series": "1.9", "SeriesDescription": "Scout"}, r"mixes 2 series.*Scout \(8 slices\)"),
        ({"skip": (3, 4)}, r"2 slices are missing: .* are 7\.5 mm apart.* is 2\.5 mm"),
        ({"ImagePositionPatient": [0, 0, 0]}, "Two slices lie at one position"),
        ({"ImagePositionPatient": lambda n: [0, 0, n**1.3]}, "not evenly spaced"),
        ({"PixelSpacing": lambda n: [1, 1 + (n == 2)]}, "differ in pixel spacing"),
        ({"ImagePositionPatient": None}, "does not state its position"),
    ],
)
def test_a_folder_that_is_not_one_whole_series_is_refused(tmp_path, second, words):
    if "series" in second:
        made.dicom_series(tmp_path, VOLUME[:8])
    with pytest.raises(MaapoError, match=words):
        maapo.segment(made.dicom_series(tmp_path, VOLUME[:8], **second), volume=True)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_an_imagej_hyperstack_keeps_its_axes_and_calibration(tmp_path, compression):
    array = np.stack([VOLUME, VOLUME // 2], axis=1)
    metadata = {"axes": "ZCYX", "spacing": 1.5, "unit": "um", "zorigin": 3}
    options = {"resolution": (4, 2), "metadata": metadata, "compression": compression}
    tifffile.imwrite(tmp_path / "cells.tif", array, imagej=True, **options)
    result = saved(tmp_path / "cells.tif", tmp_path / "out.tif")
    assert result.pixel_size == (0.25, 0.5, 1.5, "µm")
    with tifffile.TiffFile(tmp_path / "out.tif") as out:
        assert out.series[0].axes == "ZCYX" and out.pages.first.resolution == (4, 2)
        assert {"spacing": 1.5, "unit": "um", "zorigin": 3}.items() <= out.imagej_metadata.items()
        assert np.array_equal(out.asarray(), result.labels)
    assert np.array_equal(result.labels[:, 0], LABELS)


def test_imagej_s_colour_stacks_and_its_unwritten_spacing_of_one(tmp_path):
    colour = np.stack([blobs(dtype=np.uint8, seed=n) for n in range(3)], axis=-1)
    metadata = {"axes": "ZYXS", "unit": "um"}
    tifffile.imwrite(tmp_path / "a.tif", colour, imagej=True, resolution=(2, 2), metadata=metadata)
    result = saved(tmp_path / "a.tif", tmp_path / "out.tif")
    assert result.pixel_size == (0.5, 0.5, 1, "µm")
    with tifffile.TiffFile(tmp_path / "out.tif") as out:
        assert out.is_imagej and np.array_equal(out.asarray(), result.labels)


def test_a_narrow_stack_is_not_taken_for_an_image_with_bands(tmp_path):
    narrow = blobs((40, 40, 8))
    tifffile.imwrite(tmp_path / "a.tif", narrow)
    result = saved(tmp_path / "a.tif", tmp_path / "out.tif")
    assert result.thresholds == maapo.segment(narrow, axes="ZYX", **EXACT).thresholds
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), result.labels)


def test_an_ome_tiff_keeps_its_axes_sizes_and_channels(tmp_path):
    sizes = {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 700.0}
    sizes["PhysicalSizeZUnit"] = "nm"
    metadata = {"axes": "CZYX", "Channel": {"Name": ["GFP", "DAPI"]}, **sizes}
    tifffile.imwrite(
        path := tmp_path / "a.ome.tif", np.stack([VOLUME // 2, VOLUME]), metadata=metadata
    )
    result = saved(path, tmp_path / "out.ome.tif")
    assert [band.name for band in result.bands] == ["GFP", "DAPI"]
    assert result.pixel_size == (0.2, 0.2, 0.7, "µm")
    with tifffile.TiffFile(tmp_path / "out.ome.tif") as out:
        assert out.series[0].axes == "CZYX" and np.array_equal(out.asarray()[1], LABELS)
        assert (
            sizes.items() <= tifffile.xml2dict(out.ome_metadata)["OME"]["Image"]["Pixels"].items()
        )
    saved(path, tmp_path / "one.ome.tif", channel="dapi")
    assert np.array_equal(tifffile.imread(tmp_path / "one.ome.tif"), LABELS)


def test_plain_pages_give_what_their_frames_give(tmp_path):
    options = {"photometric": "miniswhite", "resolution": (50, 50), "resolutionunit": "centimeter"}
    tags = [*GEO_TAGS, (42113, "s", 0, str(VOLUME[0, 0, 0]), True)]
    tifffile.imwrite(path := tmp_path / "a.tif", VOLUME, metadata=None, extratags=tags, **options)
    result = saved(path, tmp_path / "out.tif")
    frames = [each.labels for each in maapo.segment_stack(path, pooled=True, **EXACT)]
    assert np.array_equal(result.labels, frames) and result.labels[0, 0, 0] == 255
    assert np.array_equal(
        assert_same_place(tmp_path / "out.tif", SimpleITK.ReadImage(path)), frames
    )
    with tifffile.TiffFile(tmp_path / "out.tif") as out:
        assert out.pages.first.tags.valueof(33922) == GEO_TAGS[1][3]


def test_a_tiff_mask_may_be_a_stack_or_one_picture(tmp_path):
    mask = blobs(seed=5) > 300
    for planes in mask, mask[3]:
        tifffile.imwrite(tmp_path / "mask.tif", planes)
        result = maapo.segment(VOLUME, axes="ZYX", mask=tmp_path / "mask.tif", **EXACT)
        assert np.array_equal(result.labels != 255, np.broadcast_to(planes, mask.shape))


def test_frames_that_form_no_volume_are_refused(tmp_path):
    for name, other in ("size", VOLUME[0, :9]), ("type", VOLUME[0].astype("f4")):
        with tifffile.TiffWriter(tmp_path / f"{name}.tif") as file:
            file.write(VOLUME[0], metadata=None)
            file.write(other, metadata=None)
        with pytest.raises(MaapoError, match=r"do not form a volume: frame 1 .* but frame 2"):
            maapo.segment(tmp_path / f"{name}.tif", volume=True)
    tifffile.imwrite(path := tmp_path / "unnamed.tif", np.stack([VOLUME] * 2))
    with pytest.raises(MaapoError, match="does not name its axes"):
        maapo.segment(path, volume=True)
    assert np.array_equal(maapo.segment(path, axes="TZYX", **EXACT).labels[1], LABELS)


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr_labels_have_the_image_s_axes_and_transformations(tmp_path, version):
    array, scale = np.stack([VOLUME // 2, VOLUME]), [1, 2, 0.5, 0.5]
    path = made.ome_zarr(tmp_path / "a.zarr", array, "czyx", version, (1, 8, 16, 16), scale, "AB")
    result = maapo.segment(path, **EXACT)
    assert result.pixel_size == (0.5, 0.5, 2, "µm") and result.bands[1].name == "B"
    for _ in range(2):  # the second replaces the first
        result.save(tmp_path / "out.zarr")
    groups = [zarr.open_group(tmp_path / name, mode="r") for name in ("out.zarr", "a.zarr")]
    ours, theirs = (each.attrs.get("ome", each.attrs)["multiscales"][0] for each in groups)
    assert ours["axes"] == theirs["axes"] and groups[0].metadata.zarr_format == version
    assert ours["datasets"][0] | {"path": "full"} == theirs["datasets"][0]
    assert np.array_equal(groups[0][ours["datasets"][0]["path"]][1], LABELS)


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.nii.gz", "a.zarr"])
def test_an_array_s_labels_can_be_saved_in_any_format(tmp_path, name):
    saved(VOLUME.T, tmp_path / name, axes="XYZ", pixel_size=(0.5, 0.25, 2))
    volume = maapo.apply_thresholds(tmp_path / name, [1, 2], volume=True)
    assert np.array_equal(volume.labels, LABELS.T if "nii" in name else LABELS)
    assert volume.pixel_size == (0.5, 0.25, 2, "µm")


def damaged_files(folder):
    tifffile.imwrite(stack := io.BytesIO(), VOLUME, imagej=True, metadata={"axes": "ZYX"})
    plain = made.nifti(folder / "whole.nii", VOLUME.T).read_bytes()
    packed = gzip.compress(plain)
    contents = {
        "cut.tif": stack.getvalue()[:30_000],
        "cut.nii": plain[:-1],
        "cut.nii.gz": packed[:-20],
        "short.nii.gz": gzip.compress(plain[:-100]),
        "checksum.nii.gz": packed[:-8] + bytes(4) + packed[-4:],
        "empty.nii": b"",
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content)
        yield folder / name
    for size in 0, 150, 400, 1500:
        first = min(made.dicom_series(folder / "series", VOLUME[:3]).iterdir())
        first.write_bytes(first.read_bytes()[:size])
        yield folder / "series"
    store = made.ome_zarr(folder / "a.zarr", VOLUME, "zyx", 3, (10, 30, 40), [1, 1, 1])
    (store / "full/c/1/0/0").write_bytes(b"damaged")
    yield store
    (store / "zarr.json").write_text("{")
    yield store


def test_a_damaged_volume_gets_one_clear_error(tmp_path):
    for path in damaged_files(tmp_path):
        with pytest.raises(MaapoError, match=r"damaged|truncated|empty") as caught:
            maapo.segment(path, volume=True, **EXACT)
        assert str(caught.value).count(path.name) == 1


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    path, out = (
        made.ome_zarr(tmp_path / "a.zarr", VOLUME, "zyx", 3, (5, 30, 40), [1] * 3),
        tmp_path / "out",
    )
    result = saved(path, out / "labels.tif")
    earlier = (out / "labels.tif").read_bytes()
    with pytest.raises(MaapoError, match="would overwrite an input"):
        result.save(path)
    with pytest.raises(MaapoError, match="must end in one of"):
        result.save(out / "labels.png")
    (path / "full/c/3/0/0").write_bytes(b"damaged")
    with pytest.raises(MaapoError, match="damaged"):
        result.save(out / "labels.tif")
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=20_000))
    with pytest.raises(MaapoError, match=r"Writing labels\.tif needs about .* is free"):
        result.save(out / "labels.tif")
    assert [each.read_bytes() for each in out.iterdir()] == [earlier]
