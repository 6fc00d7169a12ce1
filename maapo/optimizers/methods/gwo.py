"""GWO, the grey wolf optimizer. As in its author's code, every wolf moves, for better or worse."""

import numpy as np

from maapo._util.jit import compiled
from maapo.optimizers.description import Optimizer, Parameter
from maapo.optimizers.draws import signed, uniform
from maapo.optimizers.population import clip, copy, random_points
from maapo.optimizers.task import Floats, Rng, Steps, Task


def search(task: Task, a: float) -> Steps:
    rng, lower, upper, T = task.rng, task.lower, task.upper, task.iterations
    X = random_points(task)
    F = yield X
    leaders, scores = no_leaders(task)
    for t in range(2, T + 1):
        hunt(rng, X, F, X, leaders, scores, a * (1 - (t - 2) / T))
        clip(rng, X, lower, upper)
        F = yield X


def no_leaders(task: Task) -> tuple[Floats, Floats]:
    """α, β and δ start at the origin, with infinite values."""
    return np.zeros((3, task.dimensions)), np.full(3, np.inf)


@compiled
def scan(X: Floats, F: Floats, leaders: Floats, scores: Floats) -> None:
    """Update α, β and δ. A displaced leader is dropped, not moved down; a tie is passed over."""
    for i in range(len(X)):
        if F[i] < scores[2]:
            p = 0 if F[i] <= scores[0] else 1 if F[i] <= scores[1] else 2
            if F[i] < scores[p]:
                scores[p] = F[i]
                copy(X[i], leaders[p])


@compiled
def hunt(
    rng: Rng, X: Floats, F: Floats, H: Floats, leaders: Floats, scores: Floats, a: float
) -> None:
    """Set H to the mean of the three points to which the leaders draw each wolf."""
    scan(X, F, leaders, scores)
    for i in range(len(X)):
        for d in range(X.shape[1]):
            total = 0.0
            for p in range(3):
                A, C = a * signed(rng), 2.0 * uniform(rng)
                total += leaders[p, d] - A * abs(C * leaders[p, d] - X[i, d])
            H[i, d] = total / 3.0


PARAMETERS = (
    Parameter(
        "a", "First step size (a)", default=2.0, low=0.0, high=10.0,
        help="How far wolves may stray from the leaders; it falls from this to 0.",
    ),
)  # fmt: skip
OPTIMIZER = Optimizer(
    "gwo",
    "GWO",
    search,
    summary="Grey wolf optimizer: the pack closes in on its three best members.",
    citation="Mirjalili, Mirjalili and Lewis (2014), Advances in Engineering Software 69, 46–61",
    confidence="Follows two ports of the authors' code, which agree.",
    min_population=3,
    parameters=PARAMETERS,
)
