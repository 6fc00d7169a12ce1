"""Volumes in memory, against the same voxels as a flat image and against SciPy."""

import json

import dask.array
import numpy as np
import pytest
import zarr
from scipy import ndimage

import maapo
from maapo import MaapoError
from tests.volumes.made import blobs

EXACT = {"k": 2, "optimizer": "exact"}


def flat(volume):
    return volume.reshape(-1, volume.shape[-1])


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", ">u2", "i4", "f4", "f8"])
def test_a_volume_gives_what_its_voxels_give_as_one_image(dtype):
    volume = blobs(dtype=np.dtype(dtype))
    result, image = maapo.segment(volume, axes="ZYX", **EXACT), maapo.segment(flat(volume), **EXACT)
    assert isinstance(result, maapo.Result)
    assert (result.thresholds, result.classes) == (image.thresholds, image.classes)
    assert result.psnr == image.psnr
    assert result.labels.dtype == np.uint8 and result.labels.shape == volume.shape
    assert np.array_equal(result.labels, np.digitize(volume, result.thresholds[0]))
    assert np.array_equal(flat(result.segmented), image.segmented)


def test_a_seeded_search_is_that_of_the_flat_image():
    volume, options = blobs(), {"k": 3, "seed": 4, "evaluations": 500}
    seen = []
    result = maapo.segment(volume, axes="zyx", callback=seen.append, **options)
    assert result.thresholds == maapo.segment(flat(volume), **options).thresholds
    assert seen[0].labels.shape == volume.shape


@pytest.mark.parametrize("axes", ["XYZ", "YZX", "ZXY"])
def test_axes_may_come_in_any_order(axes):
    volume, order = blobs(), ["ZYX".index(axis) for axis in axes]
    options = {"smooth": 1, "pixel_size": (1, 1, 2), "region": (2, 3, 30, 20), **EXACT}
    expected = maapo.segment(volume, axes="ZYX", **options).labels.transpose(order)
    assert np.array_equal(
        maapo.segment(volume.transpose(order), axes=axes, **options).labels, expected
    )


def test_time_points_and_channels_stay_separate_unless_pooled():
    parts = [[blobs((6, 20, 24), seed=t) * (1 + t + 2 * c) for c in (0, 1)] for t in (0, 1, 2)]
    array = np.array(parts)

    def alone(part):
        return maapo.segment(flat(part), **EXACT).thresholds[0]

    result = maapo.segment(array, axes="TCZYX", **EXACT)
    assert result.thresholds == tuple(alone(part) for time in parts for part in time)
    assert result.bands[3].name == "time 2, channel 2"
    assert np.array_equal(result.labels[1, 1], np.digitize(array[1, 1], result.thresholds[3]))
    by_channel = maapo.segment(array, axes="TCZYX", pooled=True, **EXACT)
    assert by_channel.thresholds == (alone(array[:, 0]), alone(array[:, 1]))
    assert by_channel.labels.shape == array.shape
    assert maapo.segment(array, axes="TCZYX", pooled="TC", **EXACT).thresholds == (alone(array),)
    one = maapo.segment(array, axes="TCZYX", channel=1, **EXACT)
    assert np.array_equal(one.labels, result.labels[:, 1])
    applied = maapo.apply_thresholds(array, by_channel, axes="TCZYX")
    assert applied.thresholds == by_channel.thresholds * 3
    assert np.array_equal(applied.labels, by_channel.labels)


def test_a_colour_stack_has_a_luminance():
    array = np.stack([blobs(dtype=np.uint8, seed=n) for n in range(3)], axis=-1)
    result = maapo.segment(array, axes="ZYXC", band="luminance", **EXACT)
    image = maapo.segment(array.reshape(-1, 40, 3), band="luminance", **EXACT)
    assert np.array_equal(flat(result.labels), image.labels) and result.labels.ndim == 3


def test_memmap_and_zarr_arrays_are_read(tmp_path):
    volume = blobs()
    np.save(tmp_path / "volume.npy", volume)
    expected = maapo.segment(volume, axes="ZYX", **EXACT).labels
    stored = zarr.create_array({}, data=volume, chunks=(7, 16, 16))
    for array in np.load(tmp_path / "volume.npy", mmap_mode="r"), stored:
        assert np.array_equal(maapo.segment(array, axes="ZYX", **EXACT).labels, expected)


def test_a_dask_array_gives_lazy_arrays():
    volume, reads = blobs(), []
    lazy = dask.array.from_array(volume, (8, 16, 40))
    lazy = lazy.map_blocks(lambda block: reads.append(1) or block, meta=volume[:0])
    result, expected = (maapo.segment(each, axes="ZYX", **EXACT) for each in (lazy, volume))
    assert len(reads) == lazy.npartitions
    arrays = {name: getattr(result, name) for name in ("labels", "segmented", "objects")}
    assert len(reads) == lazy.npartitions
    for name, array in arrays.items():
        assert array.chunks == lazy.chunks
        assert np.array_equal(array.compute(), getattr(expected, name))


def test_voxels_are_left_out_by_nan_value_rectangle_and_mask():
    volume = blobs(dtype=np.float32)
    volume[3, 5:9], volume[4, :, 7] = np.nan, -1
    mask = np.random.default_rng(0).random(volume.shape) < 0.8
    kept = mask & (volume > 0)
    kept[:, :2] = kept[:, 22:] = kept[..., 30:] = False
    result = maapo.segment(volume, axes="ZYX", mask=mask, ignore=-1, region=(0, 2, 30, 20), **EXACT)
    assert result.thresholds == maapo.segment(volume[kept][None], **EXACT).thresholds
    assert np.array_equal(result.labels != 255, kept)
    assert np.array_equal(result.segmented[~kept], volume[~kept], equal_nan=True)
    assert f"Left out {np.count_nonzero(~kept):,} samples" in " ".join(result.notes)
    one_slice = maapo.segment(blobs(), axes="ZYX", mask=mask[0], **EXACT)
    assert np.array_equal(one_slice.labels != 255, np.broadcast_to(mask[0], volume.shape))


def test_smoothing_is_in_three_dimensions_and_follows_the_spacing():
    volume = blobs(dtype=np.float64)
    result = maapo.segment(volume, axes="ZYX", smooth=2, pixel_size=(0.5, 0.5, 2), **EXACT)
    smoothed = ndimage.gaussian_filter(volume, (0.5, 2, 2))
    assert result.thresholds[0] == pytest.approx(
        maapo.segment(flat(smoothed), **EXACT).thresholds[0]
    )
    assert np.mean(result.labels != np.digitize(smoothed, result.thresholds[0])) < 1e-4
    means = [volume[result.labels == number].mean() for number in range(3)]
    assert [row.mean for row in result.classes[0]] == pytest.approx(means)
    assert result.psnr == pytest.approx(maapo.psnr(flat(volume), flat(result.segmented)))


def test_objects_are_connected_across_slices_and_have_physical_volumes():
    volume = np.zeros((10, 12, 14), np.uint8)
    volume[1:4, 2:6, 3:8] = volume[6:9, 2:4, 3:5] = 200
    result = maapo.segment(volume, 1, axes="ZYX", pixel_size=(0.5, 0.5, 2), unit="mm")
    assert np.array_equal(result.objects, ndimage.label(volume)[0])
    assert [(row["pixels"], row["volume"], row["unit"]) for row in result.measurements] == [
        (60, 30, "mm"),
        (12, 6, "mm"),
    ]
    assert [row["centroid_z"] for row in result.measurements] == [4, 14]


def test_ssim_and_fsim_are_means_over_slices():
    volume = blobs((16, 30, 40))
    result = maapo.segment(volume, axes="ZYX", **EXACT)
    for name in "ssim", "fsim":
        pairs = zip(volume[1::2], result.segmented[1::2], strict=True)
        each = [getattr(maapo, name)(*pair, data_range=np.ptp(volume)) for pair in pairs]
        assert getattr(result, name) == pytest.approx(np.mean(each))
    assert "SSIM and FSIM are means over 8 of the 16 slices." in result.metric_notes


def test_saved_and_edited_thresholds_apply_to_volumes():
    volume = blobs()
    result = maapo.segment(volume, axes="ZYX", smooth=1, **EXACT)
    assert json.loads(result.to_json())["image"]["volume"]["shape"] == [20, 30, 40]
    again = maapo.apply_thresholds(volume, result.to_json().encode(), axes="ZYX")
    assert np.array_equal(again.labels, result.labels)
    edited = maapo.apply_thresholds(volume, [500], axes="ZYX").with_thresholds([900])
    assert np.array_equal(edited.labels, volume >= 900)


def test_changing_the_array_afterwards_changes_nothing():
    volume = blobs()
    result = maapo.segment(volume, axes="ZYX", **EXACT)
    expected = np.digitize(volume, result.thresholds[0])
    volume[:] = 0
    assert np.array_equal(result.labels, expected)


def test_a_stack_may_be_an_array():
    volume = blobs((4, 20, 24))
    results = list(maapo.segment_stack(volume, **EXACT))
    assert [r.thresholds for r in results] == [maapo.segment(s, **EXACT).thresholds for s in volume]
    pooled = maapo.segment_stack(volume.T, axes="XYZ", pooled=True, **EXACT)
    assert np.array_equal(
        [r.labels for r in pooled], maapo.segment(volume, axes="ZYX", **EXACT).labels
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"axes": "ZY"}, "include Y and X"),
        ({"axes": "ZYY"}, "distinct letters"),
        ({"axes": 3}, "distinct letters"),
        ({"axes": "CZYX"}, "name 4 dimensions, but the array has 3"),
        ({"axes": "ZYX", "mask": np.ones((3, 30, 40))}, "The mask is 40 × 30 × 3"),
        ({"axes": "ZYX", "mask": np.zeros((30, 40))}, "No voxel is left"),
        ({"axes": "ZYX", "region": (30, 0, 20, 5)}, "reaches beyond"),
        ({"axes": "ZYX", "channel": "DAPI"}, "no channel 'DAPI'"),
        ({"axes": "ZYX", "pooled": "Z"}, "pooled must be"),
        ({"axes": "ZYX", "pixel_size": (1, 2)}, "one number, or three"),
        ({"axes": "ZYX", "truth": np.ones((20, 30, 40))}, "maapo.accuracy"),
    ],
)
def test_bad_requests_are_refused(options, words):
    with pytest.raises(MaapoError, match=words):
        maapo.segment(blobs(), **options)
