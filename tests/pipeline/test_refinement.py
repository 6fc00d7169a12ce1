import csv
import json

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import maapo
from benchmarks.refinement import PAPER
from maapo import MaapoError
from maapo.optimizers import OPTIMIZERS
from maapo.pipeline.refinement import Refinement, scorers
from tests.metrics import plain

pytestmark = pytest.mark.filterwarnings("ignore:The array of shape .* 5 bands")

METRICS = ("ssim", "fsim")
PHOTO = data.astronaut()[::8, ::8][:61, :59]  # prime sides, which FSIM's search pads
BRIEF = {"evaluations": 120}


def exact(image=PHOTO, k=3, **options):
    return maapo.segment(image, k, optimizer="exact", **options)


def scene(shape, seed=0):
    """Smooth shapes with some grain, from 0 to 1."""
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.random(shape), 4, axes=(0, 1))
    field += rng.normal(0, field.std() / 10, shape)
    return (field - field.min()) / np.ptp(field)


def kinds(shape):
    """Images of each depth and band count, some with samples left out."""
    grey, colour = scene(shape), scene((*shape, 3))
    eight = (colour * 255).astype(np.uint8)
    holes = colour.astype(np.float32)
    holes[5:20, 7:30, 1] = np.nan
    blank = colour.copy()
    blank[..., 0] = np.nan
    logo = eight.copy()
    logo[..., 2] = 7
    disc = np.hypot(*(np.indices(shape) - shape[0] / 2)) < shape[0] * 0.55
    return {
        "colour": (eight, None),
        "masked": (eight, disc),
        "flat band": (logo, None),
        "int8": ((grey * 255 - 128).astype(np.int8), None),
        "16-bit": ((grey * 4000 + 30_000).astype(np.uint16), None),
        "signed": ((grey * 3000 - 1000).astype(np.int16), disc),
        "NaN": (holes, None),
        "empty band": (blank, None),
        "offset": (grey * 1e-3 + 1e6, None),
        "five bands": ((scene((*shape, 5)) * 255).astype(np.uint8), None),
    }


SMALL = kinds((48, 50))


@pytest.mark.parametrize("metric", METRICS)
def test_the_gain_is_real_by_the_plain_definition(metric):
    start = exact()
    refined = maapo.refine(start, metric)
    truth = getattr(plain, metric)(PHOTO, plain.repaint(PHOTO, refined.thresholds))
    assert getattr(refined, metric) == pytest.approx(truth, abs=2e-6)
    assert truth > getattr(start, metric) + 0.002
    assert refined.psnr < start.psnr
    assert refined.origin == "refined"


@pytest.mark.parametrize("metric", METRICS)
def test_one_threshold_reaches_what_brute_force_finds(metric):
    image = (scene((48, 48)) * 30).astype(np.uint8) * 8
    measure = getattr(plain, metric)
    best = max(measure(image, plain.repaint(image, [[t]])) for t in np.unique(image)[1:])
    refined = maapo.refine(maapo.apply_thresholds(image, [30]), metric)
    assert getattr(refined, metric) == pytest.approx(best, abs=2e-6)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("kind", SMALL)
def test_the_history_ends_at_the_results_own_metric(kind, metric):
    image, mask = SMALL[kind]
    start = exact(image, mask=mask, criterion="kapur")
    refinement = Refinement(start, metric, **BRIEF)
    refinement.advance()
    refined, history = refinement.result(), refinement.history
    assert history[0] == getattr(start, metric) < getattr(refined, metric)
    assert history[-1] == pytest.approx(getattr(refined, metric), abs=5e-7)
    assert (np.diff(history) >= 0).all()
    assert list(map(len, refined.thresholds)) == list(map(len, start.thresholds))
    for before, after in zip(start.classes, refined.classes, strict=True):
        assert [bool(row.pixels) for row in after] == [bool(row.pixels) for row in before]


@pytest.fixture(scope="module")
def large():
    """Large enough to be shrunk, with cells that reach beyond the border."""
    return kinds((391, 397))


@pytest.mark.parametrize("kind", SMALL)
def test_tallies_score_as_the_painted_image_does(large, kind):
    image, mask = large[kind]
    start = exact(image, mask=mask, criterion="kapur")
    for metric in METRICS:
        refinement = Refinement(start, metric, evaluations=12)
        refinement.advance()
        value = getattr(refinement.result(), metric)
        assert refinement.history[-1] == pytest.approx(value, abs=5e-7)
        assert value > refinement.start_value


def test_an_image_too_large_to_tally_gives_the_same_result(large, monkeypatch):
    start = exact(large["colour"][0], criterion="kapur")
    tallied = maapo.refine(start, evaluations=24)
    monkeypatch.setattr(scorers, "TALLY_BYTES", 0)
    assert maapo.refine(start, evaluations=24).to_json() == tallied.to_json()


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_every_optimizer_keeps_the_budget_and_never_ends_below_the_start(optimizer):
    start = exact()
    refined = maapo.refine(start, optimizer=optimizer, **BRIEF)
    assert refined.ssim >= start.ssim
    assert refined.refinement["spent"] == 120


@pytest.mark.parametrize("metric", METRICS)
def test_a_start_that_cannot_be_bettered_is_kept(metric):
    image = (scene((48, 48)) * 3.99).astype(np.uint8) * 60
    start = maapo.apply_thresholds(image, [50, 100, 150])
    refined = maapo.refine(start, metric, **BRIEF)
    assert refined.thresholds == start.thresholds
    assert f"Refining found no better {metric.upper()} in 120 evaluations." in refined.notes


def test_thresholds_that_left_classes_empty_are_put_to_use():
    image = (scene((48, 48)) * 100 + 80).astype(np.uint8)
    start = maapo.apply_thresholds(image, [5, 10, 250])
    refined = maapo.refine(start, **BRIEF)
    assert all(row.pixels for row in refined.classes[0])
    assert refined.ssim > start.ssim


@pytest.mark.parametrize("metric", METRICS)
def test_the_seed_decides_the_result_watched_or_not(metric):
    start, seen = exact(), []
    watched = maapo.refine(start, metric, seed=3, callback=seen.append, **BRIEF)
    assert watched.to_json() == maapo.refine(exact(), metric, seed=3, **BRIEF).to_json()
    assert watched.thresholds != maapo.refine(start, metric, seed=4, **BRIEF).thresholds
    values = [getattr(result, metric) for result in (start, *seen)]
    assert len(seen) == 10
    assert values == sorted(values)


def test_a_callback_stops_the_search_and_keeps_the_best_so_far():
    start = exact()
    stopped = maapo.refine(start, callback=lambda best: best.ssim > start.ssim)
    assert stopped.ssim > start.ssim
    assert stopped.refinement["spent"] < stopped.refinement["evaluations"]


def test_a_refinement_can_be_read_before_and_between_steps():
    start = exact()
    refinement = Refinement(start, "SSIM", **BRIEF)
    assert refinement.result().thresholds == start.thresholds
    assert refinement.history.tolist() == [start.ssim]
    refinement.advance(30)
    assert (refinement.evaluations, refinement.budget, refinement.finished) == (36, 120, False)
    assert refinement.history_evaluations[[0, -1]].tolist() == [0, 36]
    assert len(refinement.history) == len(refinement.history_evaluations)


def test_the_budget_is_spent_in_whole_populations():
    refined = maapo.refine(exact(), evaluations=200)
    assert refined.refinement["evaluations"] == refined.refinement["spent"] == 192
    assert "192 evaluations" in refined.notes[-1]


def test_the_benchmarks_targets_are_the_papers_best(paper):
    with open(paper / "segmentation.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    cases = {(row["image"], int(row["thresholds"])) for row in rows}
    assert cases == PAPER.keys()
    for (name, k), best in PAPER.items():
        same = [row for row in rows if (row["image"], row["thresholds"]) == (name, str(k))]
        assert best == {metric: max(float(row[metric]) for row in same) for metric in best}


@pytest.mark.parametrize("seed", range(3))
def test_it_beats_the_papers_ssim_where_that_is_hardest(paper, seed):
    start = maapo.segment(paper / "parrots.png", 7, optimizer="exact")
    assert maapo.refine(start, "ssim", seed=seed).ssim > PAPER["parrots.png", 7]["ssim"] + 2e-5


@pytest.mark.parametrize("seed", range(3))
def test_with_any_seed_fsim_rises_from_a_poor_start_to_the_value_of_its_own_image(seed):
    start = maapo.apply_thresholds(PHOTO, [10, 20, 30])
    refined = maapo.refine(start, "fsim", seed=seed, evaluations=48)
    assert refined.fsim > start.fsim + 0.01
    assert refined.fsim == pytest.approx(plain.fsim(PHOTO, refined.segmented), abs=2e-5)


def test_the_result_file_holds_what_repeats_the_refinement():
    refined = maapo.refine(exact(), "fsim", optimizer="de", seed=5, population=8, **BRIEF)
    record = json.loads(refined.to_json())["refinement"]
    start = maapo.apply_thresholds(PHOTO, record["start_thresholds"])
    names = ("metric", "optimizer", "seed", "population", "evaluations", "options")
    again = maapo.refine(start, **{name: record[name] for name in names})
    assert again.thresholds == refined.thresholds != start.thresholds


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "psnr"}, "Choose from: ssim, fsim"),
        ({"optimizer": "Exact"}, "no exact solver"),
        ({"optimizer": "simplex"}, "no optimizer"),
        ({"seed": -1}, "seed"),
        ({"population": 1}, "population"),
        ({"population": "many"}, "population"),
        ({"population": 10**12}, "population"),
        ({"evaluations": 5}, "budget"),
        ({"options": {"speed": 1}}, "speed"),
        ({"callback": 3}, "callback"),
    ],
)
def test_senseless_options_are_refused(options, message):
    with pytest.raises(MaapoError, match=message):
        maapo.refine(exact(), **options)


def test_what_cannot_be_refined_is_refused_with_the_reason():
    with pytest.raises(MaapoError, match=r"no SSIM to refine.*11 × 11"):
        maapo.refine(exact(PHOTO[:5]))
    with pytest.raises(MaapoError, match="nothing to refine"):
        maapo.refine(exact(np.full((20, 20), 9, np.uint8)))
    with pytest.raises(MaapoError, match="Only a Result"):
        maapo.refine(PHOTO)
