"""A result is independent of its caller's arrays, and refers to the image before any stage."""

import json
import pickle
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from scipy import ndimage
from skimage import data

import maapo
from maapo.export import files

STRIPES = np.array([[10, 100, 200]], np.uint8).repeat(8, 1).repeat(16, 0)
STORED = Path(__file__).with_name("result-format-2.json")
STAGED = {"smooth": 1.5, "min_size": 30}


def everything(result):
    return dict(files.files(result, "a")), result.objects.tolist(), result.measurements


@pytest.mark.parametrize(
    "wrap", [np.asarray, maapo.Image, lambda a: np.ma.masked_equal(a, 7, False)]
)
@pytest.mark.parametrize("options", [{}, STAGED])
def test_changing_the_input_afterwards_changes_nothing(wrap, options):
    def segment(pixels, mask, truth):
        return maapo.segment(wrap(pixels), 2, optimizer="exact", mask=mask, truth=truth, **options)

    coins = data.coins()[:90, :120]
    arrays = [coins.copy(), coins > 40, (coins > 100).astype(np.uint8)]
    expected, result = everything(segment(*arrays)), segment(*arrays)
    for array in arrays:
        array[:] = 0
    assert everything(result) == expected


@pytest.mark.parametrize("options", [{"objects": True}, STAGED])
def test_drawing_on_an_output_changes_nothing_else(options):
    clean, drawn = (maapo.segment(data.coins(), 2, optimizer="exact", **options) for _ in range(2))
    for array in drawn.segmented, drawn.labels, drawn.objects:
        array[:100] = 0
    drawn.measurements[0]["pixels"] = -1
    assert dict(files.files(drawn, "a")) == dict(files.files(clean, "a"))
    assert options is STAGED or round(drawn.ssim, 5) == 0.73639


def test_a_result_can_be_pickled():
    result = maapo.segment(data.coins(), 2, optimizer="exact", **STAGED)
    assert result.to_json() == pickle.loads(pickle.dumps(result)).to_json()


def test_an_image_is_checked_as_an_array_is():
    pixels = np.array([[1, 2, np.nan], [8, 9, np.nan]])
    result = maapo.segment(maapo.Image(pixels), k=1)
    assert (result.thresholds, result.labels.tolist()) == (((8,),), [[0, 0, 255], [1, 1, 255]])
    assert maapo.segment(maapo.Image(STRIPES.astype(">u2")), 2).thresholds == ((11, 101),)
    assert maapo.Image(np.dstack([STRIPES] * 3), STRIPES > 10).valid.shape == (16, 24, 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"pixels": np.zeros(5)}, "height × width"),
        ({"pixels": np.zeros((2, 2), complex)}, "real numbers"),
        ({"pixels": np.zeros((3, 40, 40))}, "bands first"),
        ({"pixels": [[2**60, 1]]}, "2\\^53"),
        ({"pixels": STRIPES, "valid": np.ones((2, 2), bool)}, "valid must be"),
        ({"pixels": STRIPES, "band_names": ("a", "b")}, "band_names"),
    ],
)
def test_a_bad_image_names_its_cause(arguments, cause):
    with pytest.raises(maapo.MaapoError, match=cause):
        maapo.Image(**arguments)


def test_k_follows_the_thresholds_and_one_list_serves_every_band():
    edited = maapo.segment(STRIPES, 2).with_thresholds([[50]])
    assert edited.settings.k == edited.to_dict()["settings"]["k"] == 1
    assert maapo.apply_thresholds(data.coffee(), [80, 140]).thresholds == ((80, 140),) * 3
    assert maapo.segment(PIL.Image.fromarray(STRIPES), 2).thresholds == ((11, 101),)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "float32"])
def test_smoothing_moves_the_labels_but_means_and_metrics_refer_to_the_original(dtype):
    image = data.coins().astype(dtype)
    result = maapo.segment(image, 2, optimizer="exact", smooth=2)
    smoothed = ndimage.gaussian_filter(image.astype(float), 2)
    near = np.abs(smoothed[..., None] - result.thresholds[0]).min(axis=2) < 0.1
    assert (result.labels == np.digitize(smoothed, result.thresholds[0]))[~near].all()
    means = np.array([image[result.labels == n].astype(float).mean() for n in range(3)])
    assert [row.mean for row in result.classes[0]] == pytest.approx(means)
    painted = (means if dtype == "float32" else np.floor(means + 0.5)).astype(dtype)[result.labels]
    assert (result.segmented == painted).all()
    error = np.mean((image.astype(float) - painted) ** 2)
    assert result.psnr == pytest.approx(10 * np.log10(result.data_range**2 / error))
    assert (result.ssim, result.fsim) == pytest.approx(
        (maapo.ssim(image, painted), maapo.fsim(image, painted))
    )


def test_left_out_pixels_do_not_bleed_into_the_smoothing():
    mask = np.random.default_rng(0).random(data.coins().shape) < 0.8
    black, white = (np.where(mask, data.coins(), value).astype(np.uint8) for value in (0, 255))
    first, second = (
        maapo.segment(each, 3, optimizer="exact", mask=mask, smooth=3) for each in (black, white)
    )
    assert first.thresholds == second.thresholds
    assert (first.labels == second.labels).all()


def test_refining_a_staged_result_measures_the_staged_labels():
    start = maapo.segment(data.coins()[:80, :80], 2, optimizer="exact", **STAGED)
    refined = maapo.refine(start, evaluations=60)
    assert refined.ssim > start.ssim
    assert refined.ssim == pytest.approx(maapo.ssim(start.image.pixels, refined.segmented))


def test_a_stored_file_of_format_2_opens_whole():
    stored = json.loads(STORED.read_text("utf-8"))
    applied = maapo.apply_thresholds(data.coins(), STORED).to_dict()
    for name in "format", "settings", "objects", "pixel_size":
        assert applied[name] == stored[name]
    assert [row["pixels"] for row in applied["bands"][0]["classes"]] == [
        row["pixels"] for row in stored["bands"][0]["classes"]
    ]


@pytest.mark.parametrize("number", [1, 2])
def test_an_unknown_setting_is_named(number):
    record = {"format": number, "settings": {"sharpen": 2}, "bands": [{"thresholds": [9]}]}
    with pytest.raises(maapo.MaapoError, match="'sharpen'"):
        maapo.apply_thresholds(STRIPES, json.dumps(record).encode())


def test_restating_a_saved_criterion_keeps_its_parameter():
    saved = maapo.segment(STRIPES, 1, "renyi", alpha=2)
    assert maapo.apply_thresholds(STRIPES, saved, criterion="Renyi").settings.alpha == 2
    assert maapo.apply_thresholds(STRIPES, saved, criterion="otsu").settings.alpha is None


def test_a_users_optimizer_is_recorded_and_its_result_applies():
    def search(problem):
        problem(problem.rng.uniform(problem.lower, problem.upper, (50, len(problem.lower))))

    result = maapo.segment(STRIPES, 2, optimizer=search)
    assert "search" in result.to_dict()["settings"]["optimizer"]
    assert maapo.apply_thresholds(STRIPES, result.to_json().encode()).thresholds == ((11, 101),)
