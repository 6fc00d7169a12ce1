"""SGA, the snow geese algorithm, with the quirks of its author's code. Every goose moves."""

import math

import numpy as np

from maapo._util.jit import compiled, monomorphic
from maapo.optimizers.description import Optimizer, Parameter
from maapo.optimizers.draws import normal, shuffle, signed, uniform
from maapo.optimizers.population import Population, clip, random_points, rank, uniforms
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task


def search(task: Task, rho: float) -> Steps:
    rng, lower, upper, T = task.rng, task.lower, task.upper, task.iterations
    X = random_points(task, latin_hypercube(task))
    V = random_points(task, latin_hypercube(task)) / 10
    F = yield X
    Y, W, ranked = np.empty_like(X), np.empty_like(V), np.arange(len(X))
    for t in range(2, T + 1):
        population = Population(rng, X, F, Y, lower, upper)
        migrate(population, V, W, task.best, 4 * (t - 1) / T, rho, ranked)
        X, V, Y, W = Y, W, X, V
        F = yield X


def latin_hypercube(task: Task) -> Floats:
    strata = np.tile(np.arange(task.population), (task.dimensions, 1))
    for row in strata:
        shuffle(task.rng, row)
    shares = uniforms(task)
    shares += strata.T
    return shares / task.population


@monomorphic
def migrate(
    population: Population, V: Floats, W: Floats, best: Floats,
    s: float, rho: float, ranked: Indices,
) -> None:  # fmt: skip
    """Set Y and W to the new positions and velocities, in rank order."""
    rng, X, F, Y, lower, upper = population
    psi = 2.0 * math.pi * uniform(rng)
    inertia, drag = s * math.exp(-s), rho * math.sin(psi)
    for i in range(len(X)):
        ranked[i] = i
    rank(ranked, F)
    for i, goose in enumerate(ranked):
        for d in range(len(best)):
            v = V[goose, d]
            v = inertia * v + 0.01 * (best[d] - X[goose, d] - drag * v * v)
            W[i, d] = v if math.isfinite(v) else 0.0  # guard
            Y[i, d] = X[goose, d] + W[i, d]
    if psi < math.pi:
        fly_in_herringbone(rng, X, F, Y, W, best, ranked)
    else:
        fly_straight(rng, Y, best)
    clip(rng, Y, lower, upper)


@compiled
def fly_in_herringbone(
    rng: Rng, X: Floats, F: Floats, Z: Floats, W: Floats, best: Floats, ranked: Indices
) -> None:
    N = len(X)
    a, b, c = 2.0 * signed(rng), 1.5 * signed(rng), signed(rng)
    total = 0.0
    for value in F:
        total += value
    weighted = total != 0.0 and math.isfinite(total)  # guard: otherwise weigh all alike
    for d in range(len(best)):
        centre, last = 0.0, Z[N - 1, d]
        for i in range(N):  # unsorted values weigh sorted geese, and N divides once too often
            centre += (F[i] if weighted else 1.0) * X[ranked[i], d]
        centre /= N * (total if weighted else N)
        for i in range(N):
            z = Z[i, d]
            Z[i, d] += a * (best[d] - z) + W[i, d]
            if i + 1 > N / 5:
                Z[i, d] += b * (centre - z)
                if i + 1 < 4 * N / 5:
                    Z[i, d] -= c * (last + z)


@compiled
def fly_straight(rng: Rng, Z: Floats, best: Floats) -> None:
    D = len(best)
    outward = uniform(rng) > 0.5
    for i in range(len(Z)):
        share, path = uniform(rng), 0.0
        for d in range(D):
            if outward:
                Z[i, d] += share * (Z[i, d] - best[d])
            else:
                path += normal(rng) / math.sqrt(D)  # Brownian motion along the coordinates
                Z[i, d] = best[d] + share * (Z[i, d] - best[d]) * path


PARAMETERS = (
    Parameter(
        "rho", "Air density (ρ)", default=1.29, low=0.0, high=10.0,
        help="How strongly drag acts on a goose's velocity.",
    ),
)  # fmt: skip
OPTIMIZER = Optimizer(
    "sga",
    "SGA",
    search,
    summary="Snow geese algorithm: the flock alternates between two flight formations.",
    citation="Tian, Liu and Lv (2024), Applied Mathematical Modelling 126, 327–347",
    confidence="Follows the authors' code, but does far better than the MAAPO paper's Table 6 "
    "reports, for no known reason.",
    parameters=PARAMETERS,
)
