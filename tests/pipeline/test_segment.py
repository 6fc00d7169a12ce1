import subprocess
import sys

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from skimage import data

import maapo
from maapo import MaapoError
from maapo.thresholding.criteria import CRITERIA

DTYPES = ["u1", "i1", "u2", ">u2", "i2", "u4", "i4", "f4", ">f4", "f8"]
QUICK = {"population": 10, "evaluations": 50}


@st.composite
def masked_images(draw):
    dtype = np.dtype(draw(st.sampled_from(DTYPES)))
    size = draw(st.tuples(st.integers(1, 9), st.integers(1, 9)))
    bands = draw(st.sampled_from([(), (1,), (2,), (3,), (5,)]))
    wide = {"min_value": -(2.0**60), "max_value": 2.0**60} if dtype.kind == "f" else None
    pixels = draw(arrays.arrays(dtype, size + bands, elements=wide))
    mask = draw(st.none() | arrays.arrays(bool, size).filter(np.any))
    return pixels, mask


@pytest.mark.parametrize("optimizer", ["exact", "maapo"])
@given(masked_images(), st.integers(1, 5), st.sampled_from(list(CRITERIA)))
@pytest.mark.filterwarnings("ignore:The array of shape")
def test_thresholds_on_the_raw_pixels_give_the_labels(optimizer, image, k, criterion):
    pixels, mask = image
    result = maapo.segment(pixels, k, criterion, optimizer, mask=mask, **QUICK)
    included = np.ones(pixels.shape[:2], bool) if mask is None else mask
    assert result.labels.shape == result.segmented.shape == pixels.shape
    assert result.segmented.dtype == pixels.dtype.newbyteorder("=")
    planes = (
        np.moveaxis(np.atleast_3d(a), -1, 0) for a in (pixels, result.labels, result.segmented)
    )
    for raw, labels, painted, cuts, rows in zip(
        *planes, result.thresholds, result.classes, strict=True
    ):
        assert (labels == np.where(included, np.digitize(raw, cuts), 255)).all()
        assert (painted[~included] == raw[~included]).all()
        for number, row in enumerate(rows):
            members = raw[labels == number].astype(np.float64)
            assert row.pixels == len(members)
            assert len(members) or criterion == "kapur-paper"
            if len(members):
                mean = members.mean() if raw.dtype.kind == "f" else np.floor(members.mean() + 0.5)
                slack = 1e-6 * abs(members).max() + 1e-44 if raw.dtype.kind == "f" else 0
                assert painted[labels == number] == pytest.approx(mean, abs=slack, rel=0)
                assert row.low <= members.min() <= members.max() <= row.high
    assert "NaN" not in result.to_json()


def test_psnr_from_the_histograms_equals_psnr_from_the_pixels():
    pixels = data.coffee().astype(np.uint16) * 13 + 100
    mask = data.coffee()[..., 0] > 40
    result = maapo.segment(pixels, 3, mask=mask)
    error = np.mean((pixels[mask].astype(float) - result.segmented[mask]) ** 2)
    assert result.data_range == np.ptp(pixels[mask])
    assert result.psnr == pytest.approx(10 * np.log10(result.data_range**2 / error))


def test_a_watched_search_equals_an_unwatched_one():
    seen = []
    options = {"k": 9, "seed": 5, "evaluations": 3000}
    watched = maapo.segment(
        data.coffee(), callback=lambda r: seen.append(r.bands[0].score), **options
    )
    assert watched.to_json() == maapo.segment(data.coffee(), **options).to_json()
    assert seen == sorted(seen)
    assert seen[0] < seen[-1]


def test_a_stopped_search_keeps_its_best_so_far():
    result = maapo.segment(data.coins(), 9, callback=lambda r: r.bands[0].evaluations >= 3000)
    (band,) = result.bands
    assert (band.stopped, band.evaluations) == (True, 3000)
    assert maapo.apply_thresholds(data.coins(), result.thresholds).bands[0].score == band.score
    assert "Stopped after 3,000 evaluations." in result.notes


@pytest.mark.parametrize("criterion", ["otsu", "kapur", "min-error"])
@pytest.mark.parametrize("optimizer", ["exact", "maapo"])
def test_neighbouring_deep_values_are_not_binned_together(criterion, optimizer):
    pixels = np.array([[40_000, 40_001, 65_535]] * 4, np.uint16)
    assert maapo.segment(pixels, 2, criterion, optimizer).labels[0].tolist() == [0, 1, 2]


@pytest.mark.parametrize("criterion", ["otsu", "min-error"])
def test_outliers_do_not_squeeze_the_rest(criterion):
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 3, (300, 300))
    pixels = truth + rng.normal(0, 0.05, truth.shape)
    pixels[0, 0], pixels[0, 1] = 1e12, -1e12
    result = maapo.segment(pixels, 4, criterion, "exact")
    assert np.mean(result.labels == truth + 1) > 0.999
    assert result.bands[0].binned
    assert any("optimal on those bins" in note for note in result.notes)


def test_other_criteria_are_exact_up_to_4096_occupied_levels():
    levels = np.arange(0, 65_536, 16, dtype=np.uint16)[None]
    assert not maapo.segment(levels, 1, "kapur", "exact").bands[0].binned
    more = np.append(levels, np.uint16(1))[None]
    assert maapo.segment(more, 1, "kapur", "exact").bands[0].binned


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_the_scale_of_floats_changes_neither_classes_nor_gaps(scale):
    plain, scaled = (maapo.segment(data.coins() * s, 2, optimizer="exact") for s in (1, scale))
    assert (plain.labels == scaled.labels).all()
    gap = scaled.with_thresholds([49.5 * scale, 199.5 * scale]).bands[0].gap
    assert gap == pytest.approx(plain.with_thresholds([50, 200]).bands[0].gap)


def test_counts_stay_exact_above_2_to_the_24():
    pixels = np.zeros((4100, 4101), np.uint8)
    pixels[0, :3] = 200
    (rows,) = maapo.segment(pixels, 1, optimizer="exact").classes
    assert [row.pixels for row in rows] == [4100 * 4101 - 3, 3]


def test_a_flat_band_does_not_stop_the_others():
    pixels = data.coffee().copy()
    pixels[..., 2] = 9
    result = maapo.segment(pixels)
    assert [len(band) for band in result.thresholds] == [4, 4, 0]
    assert (result.segmented[..., 2] == 9).all()
    assert result.notes[0].startswith("blue: With only 1 distinct value")


@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (500, 2, 3)])
def test_tiny_and_thin_images_have_no_ssim(shape):
    record = maapo.segment(np.random.default_rng(0).integers(0, 256, shape, np.uint8)).to_dict()
    assert record["metrics"]["ssim"] is None
    assert any(note.startswith("SSIM is n/a") for note in record["notes"])


def test_nan_and_infinite_samples_are_left_out():
    result = maapo.segment([[1.0, np.nan, 2.0], [np.inf, 9.0, -np.inf]], 1)
    assert result.labels.tolist() == [[0, 255, 0], [255, 1, 255]]
    np.testing.assert_equal(result.segmented, [[1.5, np.nan, 1.5], [np.inf, 9, -np.inf]])


@pytest.mark.parametrize("photometric", ["miniswhite", "minisblack"])
@pytest.mark.parametrize("inside", [True, np.uint8(255), np.int16(-1), np.float32(1)])
def test_a_tiff_mask_includes_what_it_stores_as_not_zero(tmp_path, photometric, inside):
    keep = data.coins() > 150
    tifffile.imwrite(tmp_path / "mask.tif", keep * inside, photometric=photometric)
    result = maapo.segment(data.coins(), optimizer="exact", mask=tmp_path / "mask.tif")
    assert ((result.labels != 255) == keep).all()
    assert ("white as zero" in result.notes[0]) == (photometric == "miniswhite")


def test_a_region_a_mask_and_an_ignored_border_all_equal_a_crop():
    inner = data.coffee()[50:250, 100:400].clip(1)
    padded = np.pad(inner, ((20, 30), (10, 40), (0, 0)))
    cropped = maapo.segment(inner)
    for way in ({"ignore": 0}, {"region": (10, 20, 300, 200)}, {"mask": padded.any(axis=2)}):
        result = maapo.segment(padded, **way)
        assert result.thresholds == cropped.thresholds
        assert result.psnr == pytest.approx(cropped.psnr)
        assert result.ssim == pytest.approx(cropped.ssim, abs=0.01)
        assert (result.labels[:20] == 255).all()


def test_one_band_or_the_luminance_can_be_thresholded():
    coffee = data.coffee()
    green = maapo.segment(coffee).thresholds[1:2]
    assert maapo.segment(coffee, band="Green").thresholds == green
    assert maapo.segment(coffee, band=1).thresholds == green
    grey = np.floor(coffee @ [0.299, 0.587, 0.114] + 0.5 + 1e-9).astype(np.uint8)
    assert (maapo.segment(coffee, band="luminance").labels == maapo.segment(grey).labels).all()


@pytest.mark.parametrize("classes", range(2, 7))
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("even", [True, False])
def test_auto_finds_the_true_number_of_classes(classes, dtype, even):
    rng = np.random.default_rng(classes)
    weights = np.ones(classes) if even else rng.permutation(np.geomspace(1, 8, classes))
    truth = rng.choice(classes, (120, 120), p=weights / weights.sum())
    pixels = np.linspace(30, 225, classes)[truth] + rng.normal(0, 5, truth.shape)
    scale = {np.uint8: 1, np.uint16: 200, np.float32: 0.004}[dtype]
    result = maapo.segment((pixels * scale).astype(dtype), "auto", optimizer="exact")
    assert result.settings.k == classes - 1
    assert np.mean(result.labels == truth) > 0.999


def test_an_edit_is_recorded_and_measured():
    result = maapo.segment(data.coins(), 2)
    edited = result.with_thresholds([[50, 200]])
    assert (edited.to_dict()["edited"], result.to_dict()["edited"]) == (True, False)
    assert edited.bands[0].gap > 0
    assert edited.bands[0].optimal_thresholds == result.thresholds[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"k": 0}, "at least 1"),
        ({"k": 2.5}, "whole number"),
        ({"k": 65}, "MAAPO_MAX_THRESHOLDS"),
        ({"criterion": "best"}, "no criterion 'best'"),
        ({"optimizer": None}, "no optimizer"),
        ({"seed": -1}, "seed"),
        ({"population": 2}, "population"),
        ({"population": 10**6}, "MAAPO_MAX_POPULATION"),
        ({"evaluations": 5}, "less than the population"),
        ({"evaluations": 10**12}, "MAAPO_MAX_EVALUATIONS"),
        ({"options": {"speed": 1}}, "speed"),
        ({"alpha": 2}, "renyi"),
        ({"band": "cyan"}, "no band 'cyan'"),
        ({"region": (0, 0, 5000, 5)}, "beyond"),
        ({"mask": np.ones((3, 3))}, "mask is 3 × 3"),
        ({"mask": np.zeros((400, 600))}, "mask is empty"),
        ({"ignore": np.nan}, "finite"),
    ],
)
def test_a_senseless_option_names_its_cause(options, cause):
    with pytest.raises(MaapoError, match=cause):
        maapo.segment(data.coffee(), **options)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (np.zeros(5), "height × width"),
        (np.zeros((0, 4)), "height × width"),
        (np.zeros((3, 40, 40)), "bands first"),
        (np.zeros((4, 4), complex), "real numbers"),
        (np.full((4, 4), np.nan), "No pixel is left"),
        ([[1, 2], [3]], "same length"),
        (None, "NoneType"),
    ],
)
def test_what_is_no_image_names_its_cause(source, cause):
    with pytest.raises(MaapoError, match=cause):
        maapo.segment(source)


@pytest.mark.parametrize(
    ("thresholds", "cause"),
    [
        ([[9, 5]], "ascending"),
        ([[300]], "beyond the range"),
        ([[1], [2]], "2 bands"),
        (7, "per band"),
    ],
)
def test_senseless_thresholds_name_their_cause(thresholds, cause):
    with pytest.raises(MaapoError, match=cause):
        maapo.apply_thresholds(data.coins(), thresholds)


def test_limits_are_adjustable(monkeypatch):
    monkeypatch.setenv("MAAPO_MAX_THRESHOLDS", "100")
    assert len(maapo.segment(data.coins(), 100, optimizer="exact").thresholds[0]) == 100


def test_the_core_prints_nothing_and_imports_no_front_end():
    script = (
        "import sys, maapo\n"
        "[getattr(maapo, name) for name in maapo.__all__]\n"
        "maapo.segment([[1, 2, 3]] * 20, 1).to_json()\n"
        "assert not {'streamlit', 'plotly'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
