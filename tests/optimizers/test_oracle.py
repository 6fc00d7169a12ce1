"""MAAPO, APO and the ablations against a plain transcription of the paper, point for point."""

import numpy as np
import pytest

from tests.optimizers import oracle
from tests.optimizers.recording import record

LOWER, UPPER = np.array([-8.0, -3, 0, -20, 1]), np.array([5.0, 9, 4, 10, 7])
POPULATION, ITERATIONS = 23, 30
VARIANTS = {
    "apo": {"guide": "uniform", "membranes": False},
    "fdb-apo": {"guide": "greatest", "membranes": False},
    "dfdb-apo": {"guide": "greatest", "membranes": False, "w_min": 0.2},
    "rfdb-apo": {"guide": "roulette", "membranes": False},
    "ms-apo": {"guide": "uniform", "membranes": True},
    "maapo": {"guide": "roulette", "membranes": True},
}


def rippled(points):
    """Its values have both signs and many sizes, so the weights of Eqs. 3 and 7 vary widely."""
    return ((points - 2) ** 2 + 4 * np.sin(3 * points)).sum(axis=1) - 25


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in VARIANTS),
        ("apo", {"pairs": 3, "pf_max": 0.9}),
        ("fdb-apo", {"weight": 0.8}),
        ("dfdb-apo", {"w_min": 0.45}),
        ("maapo", {"epsilon": 0.6, "m_min": 2, "m_max": 5, "weight": 0.3, "pf_max": 0.5}),
    ],
    ids=str,
)
def test_every_iteration_evaluates_the_points_of_the_papers_equations(name, options, seed):
    budget = {"population": POPULATION, "evaluations": POPULATION * ITERATIONS}
    found = record(name, rippled, LOWER, UPPER, seed=seed, options=options, **budget)
    expected = oracle.generations(
        rippled, LOWER, UPPER, POPULATION, ITERATIONS, seed, **VARIANTS[name] | options
    )
    for iteration, pair in enumerate(zip(found.generations, expected, strict=True), 1):
        np.testing.assert_allclose(*pair, atol=1e-8, err_msg=f"iteration {iteration}")
    if "epsilon" in options:
        assert {1, 3, 4, 5} <= set(found.run.trace["membranes"]), "both branches of Algorithm 1"
