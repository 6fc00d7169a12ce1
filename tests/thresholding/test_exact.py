import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data
from skimage.filters import threshold_multiotsu

import maapo
from maapo.core.histogram import Histogram
from maapo.thresholding.criteria import CRITERIA
from maapo.thresholding.exact import best_cuts, solve_any
from maapo.thresholding.scorer import Scorer
from tests.thresholding import brute

PLAIN = [name for name in CRITERIA if name != "kapur-paper"]


@st.composite
def histograms(draw):
    """With gaps, ties and sometimes a heavy zero bin."""
    counts = draw(st.lists(st.sampled_from([0, 0, 1, 1, 2, 7, 50, 1000]), min_size=2, max_size=13))
    counts[0] += draw(st.sampled_from([0, 0, 10**6, 10**10]))
    counts[-1] += 1
    return counts


@pytest.mark.parametrize("criterion", PLAIN)
@given(counts=histograms(), k=st.integers(1, 4))
def test_the_exact_solver_equals_brute_force(criterion, counts, k):
    band = maapo.find_thresholds(counts, k, criterion, "exact")
    levels = dict(enumerate(counts))
    room = min(k, np.count_nonzero(counts) - 1)
    best = pytest.approx(brute.optimum(criterion, levels, room), rel=1e-11, abs=1e-11)
    assert len(band.thresholds) == room
    assert band.score == best
    assert brute.score(criterion, levels, band.thresholds) == best
    assert all(counts[threshold - 1] for threshold in band.thresholds), "the lowest equivalent"
    assert band.gap == 0


@pytest.mark.parametrize(
    ("criterion", "alpha"),
    [("renyi", 0.1), ("renyi", 2), ("renyi", 5), ("tsallis", 0.8), ("tsallis", 4), ("masi", 1.2)],
)
@given(counts=histograms())
def test_a_criterion_follows_alpha(criterion, alpha, counts):
    band = maapo.find_thresholds(counts, 2, criterion, "exact", alpha=alpha)
    best = brute.optimum(criterion, dict(enumerate(counts)), len(band.thresholds), alpha)
    assert band.score == pytest.approx(best, abs=1e-10)


@pytest.mark.parametrize(
    ("criterion", "alpha", "same"),
    [
        ("renyi", 1, "kapur"),
        ("tsallis", 1, "kapur"),
        ("masi", 1, "kapur"),
        ("tsallis", 0.5, "renyi"),
    ],
)
def test_criteria_that_share_their_optimum(criterion, alpha, same):
    counts = np.bincount(data.coins().ravel())
    band = maapo.find_thresholds(counts, 3, criterion, "exact", alpha=alpha)
    assert band.thresholds == maapo.find_thresholds(counts, 3, same, "exact").thresholds


def test_a_miss_is_no_hit_where_tsallis_entropy_saturates():
    counts = np.bincount(data.coins().ravel())
    band = maapo.find_thresholds(counts, 9, "tsallis", "random", evaluations=100, alpha=4)
    assert band.score == band.optimum == pytest.approx(1 / 3) and not band.optimal


def test_masi_entropy_names_an_alpha_for_which_it_is_defined():
    with pytest.raises(maapo.MaapoError, match=r"undefined.*at most 1.18"):
        maapo.find_thresholds(np.ones(256), 2, "masi", alpha=1.2)
    assert maapo.find_thresholds(np.ones(256), 2, "masi", "exact", alpha=1.18).optimum > 0


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_kapur_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(0, 50, 256) * (rng.random(256) < 0.5)
    counts[: 60 * seed] = 0
    band = maapo.find_thresholds(counts, 1, "kapur-paper", "exact")
    assert band.score == pytest.approx(brute.optimum("kapur-paper", dict(enumerate(counts)), 1))


@pytest.mark.parametrize("criterion", PLAIN)
@given(st.dictionaries(st.integers(-30_000, 30_000), st.integers(1, 9), min_size=4, max_size=9))
def test_signed_deep_data_equals_brute_force(criterion, counts):
    pixels = np.repeat(list(counts), list(counts.values())).astype(np.int16)[None]
    band = maapo.segment(pixels, 3, criterion, "exact").bands[0]
    best = brute.optimum(criterion, counts, 3)
    assert brute.score(criterion, counts, band.thresholds) == pytest.approx(best, rel=1e-9)
    assert band.score == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("k", [2, 7, 20])
def test_the_fast_otsu_solver_equals_the_general_one(k):
    counts = np.random.default_rng(k).integers(0, 1000, 1500) ** 2
    scorer = Scorer.of(Histogram.of_counts(counts), "otsu")
    general = best_cuts(solve_any(scorer.terms, len(scorer.bins), k), k)
    assert scorer.optimal_cuts(k).tolist() == general.tolist()


def test_otsu_is_exact_on_all_65536_levels():
    band = maapo.find_thresholds(np.ones(65_536), 7, optimizer="exact")
    assert band.thresholds == tuple(range(8192, 65_536, 8192))
    assert not band.binned


def test_otsu_scores_at_least_as_well_as_scikit_image():
    counts = dict(enumerate(np.bincount(data.camera().ravel()).tolist()))
    theirs = threshold_multiotsu(data.camera(), 4) + 1
    ours = maapo.segment(data.camera(), 3, optimizer="exact").bands[0]
    assert ours.score >= brute.score("otsu", counts, theirs) - 1e-9


@pytest.mark.parametrize("criterion", CRITERIA)
@given(counts=histograms(), k=st.integers(1, 5), sort=st.booleans())
def test_a_search_reports_its_true_score_and_never_beats_the_optimum(criterion, counts, k, sort):
    band = maapo.find_thresholds(counts, k, criterion, population=10, evaluations=30, sort=sort)
    true_score = brute.score(criterion, dict(enumerate(counts)), band.thresholds)
    assert band.score == pytest.approx(true_score, rel=1e-11, abs=1e-11)
    assert band.score <= band.optimum
    assert band.gap == pytest.approx((band.optimum - band.score) / (abs(band.optimum) or 1))
    assert (np.diff(band.history) >= 0).all()
    assert band.history[-1] == band.score


def test_the_ends_of_the_range_are_levels_of_their_own():
    counts = np.zeros(256)
    counts[[0, 1, 254, 255]] = 5
    for optimizer in ("exact", "maapo"):
        assert maapo.find_thresholds(counts, 3, optimizer=optimizer).thresholds == (1, 2, 255)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ([], "empty"),
        ([0, 0], "empty"),
        ([1, -1], "negative"),
        ([1, np.nan], "finite"),
        ([[1]], "flat"),
    ],
)
def test_a_senseless_histogram_is_refused(counts, cause):
    with pytest.raises(maapo.MaapoError, match=cause):
        maapo.find_thresholds(counts)
