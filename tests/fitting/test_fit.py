import json
from pathlib import Path

import numpy as np
import pytest

import maapo
from maapo.fitting import fit, fitter, load_recipe
from maapo.fitting.sample import examples
from maapo.metrics.accuracy import accuracy

STORED = Path(__file__).with_name("recipe-format-1.json")
STRIPES = np.arange(48)[None].repeat(24, axis=0) // 16


def noisy(levels, sigma=3, seed=0):
    return levels + np.random.default_rng(seed).normal(0, sigma, np.shape(levels))


@pytest.fixture(scope="module")
def fitted():
    reports = []
    return fit(*examples(), callback=reports.append), reports


def test_the_sample_recipe_beats_otsu_on_new_images(fitted):
    recipe, _ = fitted
    pairs = zip(*examples(seed=1), strict=True)
    unseen = np.mean([accuracy(recipe.apply(image).labels, t).mean_dice for image, t in pairs])
    assert unseen > 0.9 > 0.5 > recipe.baseline
    assert recipe.validation_examples == 1
    assert recipe.validation == pytest.approx(unseen, abs=0.05)
    assert len(recipe.steps()) <= 9


def test_the_reported_score_is_what_the_saved_recipe_gets(fitted):
    recipe, _ = fitted
    loaded = load_recipe(recipe.to_json().encode())
    assert loaded == recipe
    scores = [
        accuracy(maapo.segment(image, **loaded.options).labels, truth).mean_dice
        for image, truth in zip(*examples(), strict=True)
    ]
    assert recipe.score == pytest.approx(np.mean(scores))


def test_progress_only_rises(fitted):
    recipe, reports = fitted
    scores, _, shares = zip(*reports, strict=True)
    assert list(scores) == sorted(scores) and list(shares) == sorted(shares)
    assert (shares[0], shares[-1], reports[-1].recipe) == (0, 1, recipe)


def test_a_stopped_fit_returns_the_best_so_far():
    reports = []
    recipe = fit(*examples(), callback=lambda each: reports.append(each) or len(reports) == 5)
    assert (len(reports), recipe.stopped, recipe.validation) == (5, True, None)
    assert recipe.options == reports[-1].recipe.options


def test_an_easy_image_gets_one_threshold_step_and_the_truths_own_numbers():
    truth = np.array([7, 0, 3], np.uint8)[STRIPES]
    image = noisy(50.0 * STRIPES + 100)
    image[:4], truth[-4:] = -1, 255
    recipe = fit(image, truth, ignore=-1)
    assert recipe.options == {
        "k": 2,
        "criterion": "otsu",
        "optimizer": "exact",
        "band": "luminance",
        "ignore": (-1,),
        "merge": (7, 0, 3),
    }
    assert recipe.score == 1
    assert recipe.apply(noisy(900.0 * STRIPES)).labels[0, ::16].tolist() == [7, 0, 3]


def test_the_band_that_tells_the_classes_apart_is_found():
    colours = np.array([(200, 100, 100), (100, 151, 100)])[STRIPES % 2]
    shade = np.random.default_rng(0).uniform(0.4, 1.2, (24, 1, 1))
    image = noisy(colours * shade, 1).astype(np.uint8)
    recipe = fit([image], [STRIPES % 2 * 255])
    assert recipe.baseline < 0.7 and recipe.score > 0.99


def test_large_examples_are_searched_in_a_seeded_window(monkeypatch):
    monkeypatch.setattr(fitter, "_SEARCH_PIXELS", 0)
    monkeypatch.setattr(fitter, "_LEAST_WINDOW", 40 * 40)
    truth = np.zeros((150, 200), np.uint8)
    truth[120:145, 170:195] = 1
    image = noisy(100.0 * truth, 15)
    recipe = fit([image], [truth], seed=3)
    assert recipe == fit([image], [truth], seed=3)
    assert recipe.score > 0.95


@pytest.mark.parametrize(
    ("images", "truths", "message"),
    [
        ([], [], "0 images"),
        ([STRIPES, STRIPES], [STRIPES], "2 images and 1 mask"),
        ([STRIPES], [STRIPES.T], "is 24 × 48 pixels, but the image is 48 × 24"),
        ([STRIPES], [STRIPES * 0 + 1], "a single class"),
        ([STRIPES, STRIPES], [STRIPES, STRIPES * 0 + 255], "No pixel of image 2"),
        ([STRIPES, np.dstack([STRIPES] * 2)], [STRIPES] * 2, "no band in common"),
    ],
)
def test_unusable_examples_are_named(images, truths, message):
    with pytest.raises(maapo.MaapoError, match=message):
        fit(images, truths)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_stored_recipe_of_format_1_still_works(encoding):
    recipe = load_recipe(STORED.read_text("utf-8").encode(encoding))
    assert recipe == load_recipe(STORED) == load_recipe(recipe.to_dict())
    (image,), (truth,) = examples(1, seed=2)
    assert accuracy(recipe.apply(image).labels, truth).mean_dice > 0.9
    assert "\n2. Smoothed" in recipe.describe()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "newer version"),
        ({"kind": None}, "lacks"),
        ({"bands": []}, "saved result"),
        ({"options": []}, "names with values"),
        ({"options": {"smoth": 1}}, "no option 'smoth'"),
        ({"options": {"smooth": "1,5"}}, "smooth must be"),
        ({"options": {"optimizer": "mine.py:search"}}, "optimizer"),
        ({"fit": {"score": "high"}}, "score must be"),
    ],
)
def test_a_damaged_recipe_is_refused(changes, message):
    with pytest.raises(maapo.MaapoError, match=message):
        load_recipe(json.dumps(json.loads(STORED.read_bytes()) | changes).encode())


@pytest.mark.parametrize(
    "source", [b"", b"\x89PNG\xff", b"[" * 100_000, "missing.json", 5], ids=range(5)
)
def test_what_is_no_recipe_is_refused(source):
    with pytest.raises(maapo.MaapoError, match="The recipe"):
        load_recipe(source)


def test_a_recipe_given_as_a_result_is_named_as_a_recipe():
    with pytest.raises(maapo.MaapoError, match="is a recipe, not a result"):
        maapo.apply_thresholds(noisy(STRIPES), STORED)
