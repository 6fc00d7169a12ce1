"""The optimizers against their equations, seen through the points that they evaluate."""

from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from maapo.optimizers import draws
from maapo.optimizers.methods import aro, fdb
from tests.optimizers.recording import bowl, record

WIDE = {"lower": [-1000] * 6, "upper": [1000] * 6}


def parents(recording):
    """The population before each later iteration, under greedy selection."""
    members, *later = recording.generations
    for candidates in later:
        yield members, candidates
        members = np.where((bowl(candidates) < bowl(members))[:, None], candidates, members)


def test_the_generator_is_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    drawn = np.empty((1, 3))
    draws.fill_uniform(np.array([1234567], np.uint64), drawn)
    assert drawn[0] == pytest.approx([value / 2**64 for value in published], abs=2**-52)


def test_normal_and_levy_draws():
    rng = np.ones(1, np.uint64)
    assert stats.kstest([draws.normal(rng) for _ in range(5000)], "norm").pvalue > 0.01
    assert draws.levy_scale(1.5) == pytest.approx(0.6965745)


@pytest.mark.parametrize("name", ["apo", "fdb-apo", "dfdb-apo", "rfdb-apo"])
def test_a_forager_moves_more_coordinates_the_worse_it_ranks(name):
    recording = record(name, **WIDE, evaluations=200, options={"pf_max": 0})
    allowed, moved = np.ceil(6 * np.arange(1, 21) / 20), []
    for members, candidates in parents(recording):
        moved.append((members != candidates).sum(axis=1)[bowl(members).argsort()])
    assert np.array_equal(np.max(moved, axis=0), allowed)


def test_fdb_scores_and_roulette():
    X, F = np.array([[3.0, 4], [0, 0], [6, 8], [0, 2]]), np.array([2.0, 1, 5, 3])
    ranked, wheel, rng = F.argsort(), np.empty(4), np.ones(1, np.uint64)
    assert fdb.score(X, F, ranked, 0.25, wheel)
    scores = 0.25 * np.array([1, 0.75, 0.5, 0]) + 0.75 * np.array([0, 0.5, 0.2, 1])
    assert wheel == pytest.approx(scores)
    fdb.accumulate(wheel, 4, fdb.ROULETTE)
    counts = np.bincount([fdb.spin(rng, wheel, 4) for _ in range(5000)])
    assert stats.chisquare(counts, 5000 * scores / scores.sum()).pvalue > 0.01
    fdb.accumulate(scores, 4, fdb.GREATEST)
    assert {fdb.spin(rng, scores, 4) for _ in range(50)} == {3}


@pytest.mark.parametrize("name", ["maapo", "ms-apo"])
def test_mvol_is_the_geometric_mean_extent_and_decides_the_split(name):
    recording = record(name, evaluations=4000)
    trace = recording.run.trace
    extents = [np.ptp(members, axis=0) / [10, 2, 8] for members, _ in parents(recording)]
    assert trace["mvol"] == pytest.approx(stats.gmean(extents, axis=1))
    assert trace["evaluations"].tolist() == list(range(20, 4000, 20))
    diverse = trace["mvol"] >= 1e-4
    assert set(trace["membranes"][diverse]) == {2, 3, 4}
    assert set(trace["membranes"][~diverse]) == {1}


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"epsilon": 1}, {1}),
        ({"epsilon": 0, "m_min": 2, "m_max": 2}, {2}),
        ({"epsilon": 0, "m_min": 1, "m_max": 1}, {1}),
        ({"epsilon": 0, "m_max": 8}, set(range(2, 9))),
        ({"epsilon": 0, "m_min": 8, "m_max": 50}, {9, 10}),
    ],
)
def test_the_membranes_of_the_papers_tables_3_and_4(options, counts):
    assert set(record("maapo", evaluations=6000, options=options).run.trace["membranes"]) == counts


def test_wolves_that_cannot_stray_meet_at_the_mean_of_their_leaders():
    first, second = record("gwo", **WIDE, evaluations=40, options={"a": 0}).generations
    leaders, scores = np.zeros((3, 6)), [-np.inf, np.inf, np.inf, np.inf]
    for wolf in first:
        for place in range(3):
            if scores[place] < bowl(wolf) < scores[place + 1]:
                leaders[place], scores[place + 1] = wolf, bowl(wolf)
                break
    assert second == pytest.approx(np.tile(leaders.mean(axis=0), (20, 1)))


@pytest.mark.parametrize("name", ["pso", "ppso"])
def test_no_particle_exceeds_its_top_speed(name):
    steps = np.diff(record(name, **WIDE, evaluations=400).generations, axis=0)
    assert np.abs(steps).max() == pytest.approx(10)


@pytest.mark.parametrize(("per", "straight"), [("particle", True), ("coordinate", False)])
def test_one_draw_per_particle_flies_straight_at_the_best(per, straight):
    options = {"draws": per, "w_start": 0, "w_end": 0, "c2": 1, "v_max": 1e9}
    first, second = record("pso", **WIDE, evaluations=40, options=options).generations
    best = bowl(first).argmin()
    shares = np.delete(second - first, best, 0) / np.delete(first[best] - first, best, 0)
    assert ((shares > 0) & (shares < 1)).all()
    assert (np.ptp(shares, axis=1) < 1e-9).tolist() == [straight] * 19


def test_ppso_moves_a_quarter_of_each_group_once_a_period():
    options = {"v_max": 0, "period": 5}
    generations = record("ppso", **WIDE, population=24, evaluations=24 * 12, options=options)
    generations = generations.generations
    moved = np.diff(generations, axis=0).any(axis=2)
    assert np.flatnonzero(moved.any(axis=1)).tolist() == [4, 9]
    worst = bowl(generations[0]).reshape(4, 6).argsort(axis=1).argsort(axis=1) >= 4
    assert np.array_equal(moved[4], worst.ravel())


@pytest.mark.parametrize("strategy", ["best/1", "rand/1"])
def test_de_adds_a_scaled_difference_of_two_others_to_its_base(strategy):
    options = {"strategy": strategy, "cr": 1}
    for X, Y in parents(record("de", **WIDE, population=5, evaluations=25, options=options)):
        for i, y in enumerate(Y):
            trios = permutations(set(range(5)) - {i}, 3)
            if strategy == "best/1":
                trios = ((bowl(X).argmin(), a, b) for _, a, b in trios)
            donors = [(X[base] + 0.7 * (X[a] - X[b])).clip(-1000, 1000) for base, a, b in trios]
            assert np.isclose(donors, y).all(axis=1).any()


def test_de_without_crossover_still_moves_one_coordinate():
    ((X, Y),) = parents(record("de", **WIDE, evaluations=40, options={"cr": 0}))
    assert (X != Y).sum(axis=1).tolist() == [1] * 20


def test_aros_waves_equal_moving_one_rabbit_at_a_time(monkeypatch):
    streams = np.arange(20, dtype=np.uint64)[:, np.newaxis] * np.uint64(2**58 + 1)
    monkeypatch.setattr(aro, "streams", lambda rng, count: streams.copy())
    recording = record("aro", **WIDE)
    X, K, expected = recording.points[:20].copy(), 29, []
    partners, waves = np.zeros((2, 20), np.int64)
    for k in range(1, K + 1):
        aro.choose_partners(streams, partners, waves, k / K)
        length = np.e - np.exp(((k - 1) / K) ** 2)
        for i, (rng, j) in enumerate(zip(streams, partners, strict=True)):
            y = np.empty(6)
            if j == i:
                aro.hide(rng, X[i], y, length, (K - k + 1) / K)
            else:
                aro.forage(rng, X[i], X[j], y, length)
            y = np.array([v if abs(v) <= 1000 else 2000 * draws.uniform(rng) - 1000 for v in y])
            expected.append(y)
            X[i] = y if bowl(y) < bowl(X[i]) else X[i]
    in_order = np.sort(np.reshape(expected, (K, 20, 6)), axis=1)
    assert np.sort(recording.generations[1:], axis=1) == pytest.approx(in_order)


def test_maquatre_moves_every_number_of_coordinates_about_equally_often():
    ((X, Y),) = parents(record("maquatre", **WIDE, population=72, evaluations=144))
    assert np.bincount((X != Y).sum(axis=1)).tolist() == [0, *[12] * 6]


@pytest.mark.parametrize("name", ["igwo", "maquatre"])
def test_the_midpoint_rule_keeps_points_off_the_bounds(name):
    points = record(name, lambda points: points.sum(axis=1), **WIDE, evaluations=200).points
    assert np.abs(points).max() < 1000


def test_geese_start_on_a_latin_hypercube():
    first = record("sga", lower=0, upper=[20] * 3).generations[0]
    assert (np.arange(20) == np.sort(first.astype(int), axis=0).T).all()
