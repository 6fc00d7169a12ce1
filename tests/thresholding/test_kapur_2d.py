from itertools import combinations_with_replacement, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data

from maapo.thresholding.kapur_2d import JointHistogram


def score(counts, grey, means):
    total = 0.0
    for rows, columns in zip(*(pairwise([0, *t, len(counts)]) for t in (grey, means)), strict=True):
        block = counts[slice(*rows), slice(*columns)]
        q = block[block > 0] / block.sum()
        total -= (q * np.log(q)).sum()
    return total


@given(st.integers(0, 10**6), st.sampled_from([0.1, 0.4, 1]), st.integers(0, 5), st.integers(1, 3))
def test_the_exact_solver_equals_brute_force(seed, density, width, k):
    rng, side = np.random.default_rng(seed), 8 - k
    near_diagonal = abs(np.subtract(*np.indices((side, side)))) <= width
    counts = rng.choice([1, 2, 9, 10**6], (side, side)) * (rng.random((side, side)) < density)
    counts *= near_diagonal
    joint = JointHistogram(counts, np.arange(side))
    choices = list(combinations_with_replacement(range(1, side), k))
    best = max(score(counts, *cuts) for cuts in product(choices, choices))
    cuts = joint.optimal_cuts(k)
    assert all(tuple(axis) in choices for axis in cuts)
    assert score(counts, *cuts) == pytest.approx(best, abs=1e-10)
    assert joint.scores(cuts[None])[0] == pytest.approx(best, abs=1e-10)


@pytest.mark.parametrize("sort", [True, False])
def test_a_candidate_is_rounded_and_each_half_is_sorted(sort):
    joint = JointHistogram.of_band(data.coins()[:60, :90], None)
    points = np.array([[150.4, 89.6, 140.0, 99.5]])
    assert -joint.objective(points, sort) == pytest.approx(
        score(joint.counts, [90, 150], [100, 140])
    )
    assert points[0, 0] == (89.6 if sort else 150.4)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32])
def test_the_grey_axis_counts_the_included_pixels_between_its_edges(dtype):
    band = data.coins()[:60, :90].astype(dtype)
    if dtype != np.uint8:
        band = band * 31 - 2000
    valid = np.indices(band.shape)[1] > 20
    joint = JointHistogram.of_band(band, valid)
    expected = np.bincount(np.digitize(band[valid], joint.edges[1:]), minlength=256)
    assert np.array_equal(joint.counts.sum(axis=1), expected)
    band[~valid] = np.nan if dtype == np.float32 else 255
    assert np.array_equal(JointHistogram.of_band(band, valid).counts, joint.counts)
