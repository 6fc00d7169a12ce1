import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import minionpy
import numpy as np
import pytest

import maapo
from maapo.parallel import open_executor
from maapo.study.cec import Function, benchmark_study
from maapo.study.paper import has_paper_settings
from maapo.study.runner import run_trials
from tests.study.made import SMALL

DATA = Path(minionpy.__file__).parent / "cec_input_data" / "input_data_2017"


def shift_and_rotation(number):
    shift = np.array((DATA / f"shift_data_{number}.txt").read_text().split()[:10], dtype=float)
    return shift, np.loadtxt(DATA / f"M_{number}_D10.txt")[:10]


@pytest.mark.parametrize("number", range(1, 31))
def test_function_n_has_the_minimum_100_n(number):
    best, rotation = shift_and_rotation(number)
    if number == 9:  # Lévy's function has its minimum at ones, and the suite does not move it
        best += np.linalg.solve(rotation, np.ones(10))
    objective = Function(number, 10).objective()
    nearby = best + np.random.default_rng(number).normal(0, 0.5, (50, 10))
    assert objective(best[None])[0] == pytest.approx(100 * number, abs=1e-8)
    assert objective(nearby).min() > 100 * number


def zakharov(z):
    weighted = z @ (0.5 * np.arange(1, 11))
    return z @ z + weighted**2 + weighted**4


@pytest.mark.parametrize(
    ("number", "scale", "definition"),
    [
        (1, 1, lambda z: z[0] ** 2 + 1e6 * z[1:] @ z[1:]),
        (2, 1, lambda z: np.sum(np.abs(z) ** np.arange(1, 11))),
        (3, 1, zakharov),
        (5, 0.0512, lambda z: np.sum(z**2 - 10 * np.cos(2 * np.pi * z) + 10)),
    ],
)
def test_the_numbering_is_the_original_one_with_f2(number, scale, definition):
    shift, rotation = shift_and_rotation(number)
    points = shift + np.random.default_rng(0).normal(0, 1, (5, 10))
    expected = [100 * number + definition(rotation @ (scale * (x - shift))) for x in points]
    assert Function(number, 10).objective()(points) == pytest.approx(expected, rel=1e-12)


def test_threads_on_different_functions_do_not_disturb_each_other():
    study = benchmark_study([5, 13, 29], ["de"], **SMALL)

    def score(problem):
        return problem.run(study, study.specs[0], 1).score

    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(score, study.problems * 3)) == list(map(score, study.problems)) * 3


def test_any_run_can_be_repeated_with_minimize():
    study = benchmark_study([4], ["de:strategy=rand/1"], **SMALL)
    for trial in run_trials(study, open_executor(1)):
        run = maapo.minimize(
            minionpy.CEC2017Functions(4, 10),
            [-100] * 10,
            [100] * 10,
            optimizer="de",
            options={"strategy": "rand/1"},
            seed=trial.seed,
            population=20,
            evaluations=600,
            vectorized=True,
        )
        assert (run.value, run.value - 400) == (trial.score, trial.gap)
        assert trial.curve[-1] == trial.gap and list(trial.curve) == sorted(trial.curve)[::-1]


def test_an_error_below_the_suites_limit_is_a_hit():
    study = benchmark_study([3], ["maquatre"], runs=1)
    (trial,) = run_trials(study, open_executor(1))
    assert trial.gap == 0
    assert (np.array(trial.curve) == 0).tolist() == (study.checkpoints >= trial.hit_at).tolist()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "minionpy", None)
    with pytest.raises(maapo.MaapoError, match=r"maapo\[cec\]"):
        benchmark_study([1], ["de"])


@pytest.mark.parametrize("dimensions", [10, 20])
@pytest.mark.parametrize("number", range(1, 13))
def test_a_cec2022_function_has_its_minimum_at_its_shift(number, dimensions):
    shift = (DATA.with_name("input_data_2022") / f"shift_data_{number}.txt").read_text().split()
    best, function = np.array(shift[:dimensions], float), Function(number, dimensions, "cec2022")
    nearby = best + np.random.default_rng(number).normal(0, 0.5, (50, dimensions))
    assert function.objective()(best[None])[0] == pytest.approx(function.optimum, abs=1e-8)
    assert function.objective()(nearby).min() > function.optimum


def test_cec2022_is_not_set_beside_the_papers_table():
    assert has_paper_settings(benchmark_study([1], ["de"]))
    assert not has_paper_settings(benchmark_study([1], ["de"], suite="CEC2022"))
