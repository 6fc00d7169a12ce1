"""IGWO: each wolf tries GWO's move and a dimension-learning move, and keeps the best.

An iteration costs 2N evaluations, so a budget holds half as many iterations as for the others. If
N evaluations are left over, they go to a last iteration that ends after its first half.
"""

import numpy as np

from maapo._util.jit import compiled
from maapo.optimizers.description import Optimizer
from maapo.optimizers.draws import below, shuffle, uniform
from maapo.optimizers.methods import gwo
from maapo.optimizers.population import halfway, random_points, select, squared_distance
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task


def search(task: Task, a: float) -> Steps:
    rng, lower, upper, N = task.rng, task.lower, task.upper, task.population
    K = task.iterations // 2
    X = random_points(task)
    F = yield X
    leaders, scores = gwo.no_leaders(task)
    G, H, partners, neighbours = np.empty_like(X), np.empty_like(X), np.arange(N), np.arange(N)
    for k in range(K):
        gwo.hunt(rng, X, F, G, leaders, scores, a * (1 - k / K))
        bound(rng, G, X, lower, upper)
        hunted = yield G
        learn(rng, X, G, H, partners, neighbours)
        bound(rng, H, X, lower, upper)
        learnt = yield H
        select(H, learnt, G, hunted)
        select(X, F, H, learnt)


@compiled
def bound(rng: Rng, Y: Floats, X: Floats, lower: Floats, upper: Floats) -> None:
    for i in range(len(Y)):
        for d in range(len(lower)):
            Y[i, d] = halfway(rng, Y[i, d], X[i, d], lower[d], upper[d])


@compiled
def learn(
    rng: Rng, X: Floats, G: Floats, H: Floats, partners: Indices, neighbours: Indices
) -> None:
    """Each coordinate learns from its own neighbour: a wolf no farther off than the GWO move."""
    shuffle(rng, partners)
    for i in range(len(X)):
        radius, count = squared_distance(G[i], X[i]), 0
        for j in range(len(X)):
            neighbours[count] = j
            count += squared_distance(X[j], X[i]) <= radius
        for d in range(X.shape[1]):
            j = neighbours[below(rng, count)]
            H[i, d] = X[i, d] + uniform(rng) * (X[j, d] - X[partners[i], d])


OPTIMIZER = Optimizer(
    "igwo",
    "IGWO",
    search,
    summary="Improved grey wolf optimizer: each wolf also learns from its neighbours.",
    citation="Nadimi-Shahraki, Taghian and Mirjalili (2021), Expert Systems with Applications "
    "166, 113917",
    confidence="Follows the authors' code. The MAAPO paper seems to have given it twice the "
    "evaluations; here it gets the same as the others.",
    min_population=3,
    parameters=gwo.PARAMETERS,
)
