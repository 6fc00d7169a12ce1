"""What every optimizer in the registry must do."""

import numpy as np
import pytest

import maapo
from maapo.optimizers import OPTIMIZERS
from tests.optimizers.recording import bowl, record, same_run

pytestmark = [
    pytest.mark.parametrize("name", OPTIMIZERS),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def kept(name, f=bowl, lower=(-4, 0, 1), upper=(6, 2, 9), evaluations=600, **settings):
    """Run, and check the budget, the bounds, the best and the history against what f saw."""
    run, points, values = record(name, f, lower, upper, evaluations=evaluations, **settings)
    assert len(points) == run.evaluations == evaluations - evaluations % run.population
    assert not run.stopped
    assert ((lower <= points) & (points <= upper)).all()

    values = np.where(np.isnan(values), np.inf, values)
    assert run.value == values.min()
    assert np.array_equal(run.x, points[values.argmin()])
    so_far = np.minimum.accumulate(values)
    improved = 1 + np.flatnonzero(np.r_[True, so_far[1:] < so_far[:-1]])
    assert run.history_evaluations.tolist() == sorted({*improved, len(values)})
    assert np.array_equal(run.history, so_far[run.history_evaluations - 1])
    return run


@pytest.mark.parametrize("evaluations", [20, 39, 40, 60, 80, 617])
def test_any_budget_is_spent_in_whole_populations(name, evaluations):
    kept(name, evaluations=evaluations)


def test_it_does_better_than_random_points(name):
    lower, upper = np.full(5, -10), np.full(5, 10)
    blind = bowl(np.random.default_rng(0).uniform(lower, upper, (4000, 5))).min()
    error = kept(name, bowl, lower, upper, 4000).value - 1
    assert (error < (blind - 1) / 20) == (name != "random")


def test_an_optimum_in_a_corner_draws_no_point_outside(name):
    run = kept(name, lambda x: x[:, 0] - x[:, 1], (0.1, -0.7), (0.3, -0.1), 2000)
    assert run.x == pytest.approx([0.1, -0.1], abs=0.02)


def test_the_seed_decides_the_run(name):
    first, again, other = (record(name, seed=seed) for seed in (7, 7, 8))
    assert np.array_equal(first.points, again.points)
    assert same_run(first.run, again.run)
    assert not np.array_equal(first.points, other.points)


def test_watching_changes_nothing(name):
    seen = []
    watched = record(name, callback=seen.append).run
    assert same_run(watched, record(name).run)
    assert [run.evaluations for run in seen] == list(range(20, 601, 20))


def test_stopping_keeps_the_best_so_far(name):
    whole = record(name)
    run, points, values = record(name, callback=lambda run: run.evaluations >= 140)
    assert (run.stopped, run.evaluations) == (True, 140)
    assert np.array_equal(points, whole.points[:140])
    assert run.value == values.min() == bowl(run.x)


def test_one_point_at_a_time_equals_many(name):
    single = maapo.minimize(bowl, (-4, 0, 1), (6, 2, 9), name, population=20, evaluations=600)
    assert same_run(single, record(name).run)


@pytest.mark.parametrize("extra", [0, 1, 2, 3, 21])
@pytest.mark.parametrize("dimensions", [1, 2, 30])
def test_the_smallest_and_odd_populations_in_any_dimension(name, extra, dimensions):
    population = OPTIMIZERS[name].min_population + extra
    kept(name, bowl, [-4] * dimensions, [6] * dimensions, 45 * population, population=population)


def test_too_small_a_population_is_refused(name):
    least = OPTIMIZERS[name].min_population
    with pytest.raises(maapo.MaapoError, match=f"population of .+ at least {least}, not"):
        record(name, population=least - 1)


@pytest.mark.parametrize("value", [0.0, 3.0, -2.220446049250313e-16, np.nan, np.inf, -np.inf])
def test_a_constant_objective(name, value):
    kept(name, lambda points: np.full(len(points), value))


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_objective_that_fails_in_most_of_the_box(name, value):
    run = kept(name, lambda points: np.where(points[:, 0] > 3, bowl(points), value))
    assert run.x[0] > 3


@pytest.mark.parametrize(
    "f",
    [
        lambda points: np.floor(bowl(points) / 10),
        lambda points: bowl(points) - 20,
        lambda points: 1.7e308 * np.sin(points[:, 0]),
        lambda points: np.where(points[:, 0] > 5, -np.inf, bowl(points)),
    ],
    ids=["plateaus", "both signs", "huge", "bottomless"],
)
def test_awkward_values(name, f):
    kept(name, f)


@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ((2, -1), (2, 1)),
        ((2, 3), (2, 3)),
        ((-9, -5), (-1, 0)),
        ((-8e307, 1e308), (8e307, 1.7e308)),
        ((0, 1), (5e-324, 1 + 2**-52)),
    ],
    ids=["one fixed", "all fixed", "negative", "huge", "tiny"],
)
def test_awkward_boxes(name, lower, upper):
    kept(name, lambda points: np.abs(points).max(axis=1), lower, upper)


def test_each_option_has_an_effect_and_works_at_its_extremes(name):
    def run(**options):
        return kept(name, population=202, evaluations=202 * 25, options=options)

    usual = run()
    for option in OPTIMIZERS[name].parameters:
        assert option.check(option.default) == usual.options[option.name]
        high = 4 if option.name == "m_min" else option.high  # it cannot pass m_max
        runs = [run(**{option.name: value}) for value in option.choices or (option.low, high)]
        assert not all(same_run(each, usual) for each in runs), option.name


def test_it_finds_thresholds_that_are_plain_to_see(name):
    counts = np.zeros(256)
    counts[[20, 21, 120, 121, 220, 221]] = 1
    band = maapo.find_thresholds(counts, 2, optimizer=name.upper(), evaluations=2000)
    assert (band.thresholds, band.gap, band.evaluations) == ((22, 122), 0, 2000)


def test_it_names_its_source_and_how_sure_that_is(name):
    optimizer = OPTIMIZERS[name]
    assert "(19" in optimizer.citation or "(20" in optimizer.citation
    assert optimizer.summary.endswith(".") and optimizer.confidence.endswith(".")
    assert optimizer.reconstruction == ("reconstruction" in optimizer.label)
