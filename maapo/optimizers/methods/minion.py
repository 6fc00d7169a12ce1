"""CMA-ES, L-SHADE and jSO from minionpy, with its defaults and so with their own population sizes.

Each searches the box [-100, 100], which is mapped onto the problem's, so that the library's
absolute tolerances suit any scale. One that converges early is restarted until the budget is spent.
"""

from functools import partial
from typing import Any

import numpy as np

from maapo._util.minion import import_minionpy
from maapo.optimizers.description import Optimizer
from maapo.optimizers.problem import Problem

BOUND = 100.0
LARGEST = 1e100  # the library weighs steps by differences of values, which must be finite


def search(algorithm: str, problem: Problem) -> None:
    minimizer = getattr(import_minionpy(algorithm), algorithm)
    centre = problem.lower / 2 + problem.upper / 2
    scale = (problem.upper - problem.lower) / (2 * BOUND)

    def objective(points: list[list[float]]) -> list[float]:
        return problem(centre + scale * np.array(points)).clip(-LARGEST, LARGEST).tolist()

    bounds = [(-BOUND, BOUND)] * problem.dimensions
    start = ((problem.start - centre) / np.where(scale > 0, scale, 1)).tolist()
    while remaining := problem.budget - problem.evaluations:
        seed = int(problem.rng.integers(2**31))
        try:
            minimizer(objective, bounds, start or None, remaining, seed=seed).optimize()
        except RuntimeError as error:  # the library wraps every Python exception in this
            if str(error).startswith("KeyboardInterrupt"):
                raise KeyboardInterrupt from None
            raise


def _require(label: str, options: dict[str, Any], population: int) -> None:
    import_minionpy(label)


def _describe(name: str, label: str, algorithm: str, summary: str, citation: str) -> Optimizer:
    return Optimizer(
        name,
        label,
        partial(search, algorithm),
        summary,
        citation,
        confidence=f"It is minionpy's {algorithm}, which sets its own population size.",
        min_population=1,
        rules=(partial(_require, label),),
        takes_problem=True,
        in_paper=False,
    )


CMA_ES = _describe(
    "cma-es",
    "CMA-ES",
    "BIPOP_aCMAES",
    "Covariance matrix adaptation, restarted with large and small populations (BIPOP).",
    "Hansen (2009), Benchmarking a BI-population CMA-ES on the BBOB-2009 function testbed",
)
L_SHADE = _describe(
    "l-shade",
    "L-SHADE",
    "LSHADE",
    "Differential evolution that adapts its parameters while its population shrinks.",
    "Tanabe and Fukunaga (2014), IEEE Congress on Evolutionary Computation",
)
JSO = _describe(
    "jso",
    "jSO",
    "jSO",
    "L-SHADE with a weighted mutation and a schedule for its parameters.",
    "Brest, Maučec and Bošković (2017), IEEE Congress on Evolutionary Computation",
)
