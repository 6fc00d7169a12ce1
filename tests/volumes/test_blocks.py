"""Working block by block gives exactly what working in memory does."""

import dask.array
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import maapo
from maapo import MaapoError
from maapo.io.volumes import open_volume
from maapo.pipeline import stages
from maapo.volumes import counting, running, selection, tiling
from tests.volumes.made import blobs

EXACT = {"k": 2, "optimizer": "exact"}
FIRST_OPTIONS = [stage.options[0] for stage in (*stages.PREPARE, *stages.CLEAN)]
STAGES = {option.name: {option.name: option.example} for option in FIRST_OPTIONS}
STAGES["flatten"]["flatten_radius"] = 3


def in_small_blocks(monkeypatch, size=4000):
    monkeypatch.setattr(selection, "PLAIN_BLOCK", size)
    monkeypatch.setattr(selection, "STAGED_BLOCK", 8 * size)


def assert_equal(result, expected):
    assert (result.thresholds, result.classes) == (expected.thresholds, expected.classes)
    assert (result.psnr, result.notes) == (expected.psnr, expected.notes)
    assert np.array_equal(np.asarray(result.labels), expected.labels)


@pytest.mark.parametrize("name", STAGES)
@pytest.mark.parametrize("shape", [(24, 50, 60), (1, 250, 300)])
def test_every_stage_gives_the_same_in_blocks(monkeypatch, name, shape):
    volume, options = blobs(shape), {**STAGES[name], "pixel_size": (1, 1, 2), **EXACT}
    expected = maapo.segment(volume, axes="ZYX", **options)
    in_small_blocks(monkeypatch)
    result = maapo.segment(volume, axes="ZYX", **options)
    assert result.selection.whole or len(result.selection.blocks()) > 1
    assert_equal(result, expected)
    if shape[0] == 1:
        assert np.array_equal(result.labels[0], maapo.segment(volume[0], **options).labels)


@pytest.mark.parametrize("band", ["hue", "dab"])
def test_a_derived_band_is_the_same_in_every_block(monkeypatch, band):
    array = np.stack([blobs(dtype=np.uint8, seed=n) for n in range(3)], axis=-1)
    expected = maapo.segment(array.reshape(-1, 40, 3), band=band, hue_origin=0, **EXACT)
    in_small_blocks(monkeypatch, 20_000)
    result = maapo.segment(array, axes="ZYXC", band=band, **EXACT)
    assert result.settings == expected.settings
    assert np.array_equal(result.labels.reshape(-1, 40), expected.labels)
    with pytest.raises(MaapoError, match="needs 8-bit or 16-bit unsigned samples"):
        maapo.segment(array / 255, axes="ZYXC", band=band)


@pytest.mark.parametrize("scheduler", ["dask array", "threads", "none"])
def test_left_out_voxels_in_only_some_blocks_change_nothing(monkeypatch, scheduler):
    volume = blobs((24, 50, 60), np.float32)
    volume[2, :5] = np.nan
    expected = maapo.segment(volume, axes="ZYX", smooth=1, **EXACT)
    in_small_blocks(monkeypatch, 3000)
    monkeypatch.setattr(running, "_FEW_BLOCKS", 1)
    if scheduler == "none":
        monkeypatch.setattr(running, "find_spec", lambda name: None)
    array = dask.array.from_array(volume, (5, 20, 33)) if scheduler == "dask array" else volume
    result = maapo.segment(array, axes="ZYX", smooth=1, **EXACT)
    assert len(result.selection.blocks()) > 4
    assert_equal(result, expected)
    assert result.to_dict() == expected.to_dict()
    assert np.array_equal(np.asarray(result.segmented), expected.segmented, equal_nan=True)
    assert result.measurements == expected.measurements


def test_too_many_distinct_values_are_binned_without_changing_the_classes(monkeypatch):
    volume = blobs((40, 50, 60), np.float64)
    expected = maapo.segment(volume.reshape(-1, 60), **EXACT)
    in_small_blocks(monkeypatch, 30_000)
    monkeypatch.setattr(counting, "_DISTINCT", 1)
    result = maapo.segment(volume, axes="ZYX", **EXACT)
    assert result.selection.histograms[0].width > 0
    assert result.thresholds == expected.thresholds
    assert np.array(result.classes) == pytest.approx(np.array(expected.classes), rel=1e-12)
    assert result.psnr == pytest.approx(expected.psnr, rel=1e-9)
    given = maapo.apply_thresholds(volume, [300.123], axes="ZYX")
    assert given.classes[0][0].pixels == np.count_nonzero(volume < 300.123)


def test_the_limit_bounds_what_is_held_and_not_the_file(monkeypatch, tmp_path):
    volume, path = blobs(), tmp_path / "stack.tif"
    tifffile.imwrite(path, volume)
    expected = maapo.segment(volume, axes="ZYX", **EXACT).labels
    monkeypatch.setenv("MAAPO_MAX_SAMPLES", "5000")
    result = maapo.segment(path, volume=True, **EXACT)
    result.save(tmp_path / "labels.tif")
    assert np.array_equal(tifffile.imread(tmp_path / "labels.tif"), expected)
    with pytest.raises(MaapoError, match=r"labels would be in memory.*save\(\)"):
        _ = result.labels
    with pytest.raises(MaapoError, match=r"objects needs the whole volume in memory, about 1 MB"):
        maapo.segment(path, volume=True, objects=True)
    with pytest.raises(MaapoError, match=r"split needs the whole volume in memory, about 2 MB"):
        maapo.segment(path, volume=True, split=True)
    merged = maapo.segment(path, volume=True, merge=(0, 1, 1), **EXACT).to_dict()
    assert "objects" not in merged and "No objects were measured." in " ".join(merged["notes"])


def test_a_tiled_image_above_the_limit_is_read_tile_by_tile(monkeypatch, tmp_path):
    image, path = blobs((1, 250, 300))[0], tmp_path / "map.tif"
    tifffile.imwrite(path, image, tile=(32, 32), compression="zlib")
    expected = maapo.segment(image, smooth=1, **EXACT)
    monkeypatch.setenv("MAAPO_MAX_SAMPLES", "20000")
    result = maapo.segment(path, smooth=1, **EXACT)
    result.save(tmp_path / "labels.tif")
    assert result.thresholds == expected.thresholds
    with tifffile.TiffFile(tmp_path / "labels.tif") as written:
        assert written.pages.first.is_tiled
        assert np.array_equal(written.asarray(), expected.labels)
    assert result.ssim is None and "too large" in result.why_undefined("ssim")


def test_nothing_outside_the_rectangle_is_read():
    class Watched:
        shape, dtype = (20, 30, 40), np.dtype(np.uint16)

        def __getitem__(self, index):
            touched[index] = True
            return blobs()[index]

    touched = np.zeros(Watched.shape, bool)
    labels = maapo.segment(Watched(), axes="ZYX", region=(5, 6, 10, 12), **EXACT).labels
    assert np.array_equal(touched, labels != 255) and touched.sum() == 20 * 10 * 12


sizes = st.tuples(*[st.integers(1, 40)] * 3)


@given(sizes, sizes, st.tuples(*[st.integers(0, 4)] * 3), st.integers(50, 20_000))
def test_blocks_cover_the_volume_once_and_keep_to_the_budget(shape, chunks, margin, budget):
    volume = open_volume(dask.array.zeros(shape, chunks=chunks))
    block = tiling.block_shape(volume, margin, budget)
    covered = np.zeros(shape, int)
    for box in tiling.boxes(volume.whole, block):
        covered[box] += 1
    assert (covered == 1).all()
    smallest = tiling.padded_size([2 * each + 1 for each in margin], margin, shape)
    assert tiling.padded_size(block, margin, shape) <= max(budget, 8 * smallest)
