"""GOA, the gannet optimization algorithm, after ports of it.

Guesses: which draws are shared by a whole iteration, and an unscaled Lévy step. The ports scale it
by 0.01, with which the population collapses and falls far short of the MAAPO paper's Table 6.
"""

import math

import numpy as np

from maapo._util.jit import compiled, monomorphic
from maapo.optimizers.description import Optimizer, Parameter
from maapo.optimizers.draws import below, levy, levy_scale, signed, uniform
from maapo.optimizers.population import Population, centre, clip, initialize, select
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task

MASS, SPEED = 2.5, 1.5
BETA = 1.5
SIGMA = levy_scale(BETA)


def search(task: Task, r: float, q: float, c: float) -> Steps:
    population = _, X, F, Y, lower, _ = yield from initialize(task)
    T, everyone, mean = task.iterations, np.arange(len(X)), np.empty_like(lower)
    for t in range(2, T + 1):
        propose(population, task.best, t / T, (r, q, c), everyone, mean)
        select(X, F, Y, (yield Y))


@monomorphic
def propose(
    population: Population, best: Floats, tau: float, options: tuple[float, float, float],
    everyone: Indices, mean: Floats,
) -> None:  # fmt: skip
    """One draw decides the phase of the whole population."""
    rng, X, _, Y, lower, upper = population
    r, q, c = options
    if uniform(rng) > r:
        centre(X, everyone, mean)
        dive(rng, X, Y, mean, 1.0 - tau, q)
    else:
        chase(rng, X, Y, best, tau, c)
    clip(rng, Y, lower, upper)


@compiled
def dive(rng: Rng, X: Floats, Y: Floats, mean: Floats, theta: float, q: float) -> None:
    """Exploration."""
    a = 2.0 * theta * math.cos(2.0 * math.pi * uniform(rng))
    b = 2.0 * theta * abs(signed(rng))
    A, B = a * signed(rng), b * signed(rng)
    for i in range(len(X)):
        if uniform(rng) >= q:  # U-shaped
            depth, pull, origin = a, A, X[below(rng, len(X))]
        else:  # V-shaped
            depth, pull, origin = b, B, mean
        for d in range(len(mean)):
            Y[i, d] = X[i, d] + depth * signed(rng) + pull * (X[i, d] - origin[d])


@compiled
def chase(rng: Rng, X: Floats, Y: Floats, best: Floats, tau: float, c: float) -> None:
    """Exploitation."""
    theta = 1.0 - tau
    capturability = (0.2 + 1.8 * uniform(rng)) / (MASS * SPEED * SPEED * (1.0 + tau))
    for i in range(len(X)):
        for d in range(len(best)):
            offset = X[i, d] - best[d]
            if capturability >= c:
                Y[i, d] = X[i, d] + theta * capturability * abs(offset) * offset
            else:
                Y[i, d] = best[d] - theta * offset * levy(rng, BETA, SIGMA)


PARAMETERS = (
    Parameter(
        "r", "Chase chance (r)", default=0.5, low=0.0, high=1.0,
        help="The chance that an iteration exploits rather than explores.",
    ),
    Parameter(
        "q", "V-dive chance (q)", default=0.5, low=0.0, high=1.0,
        help="The chance that a dive is steered by the flock's mean.",
    ),
    Parameter(
        "c", "Capture threshold (c)", default=0.2, low=0.0, high=1.0,
        help="Below this capturability a chase becomes a Lévy flight.",
    ),
)  # fmt: skip
OPTIMIZER = Optimizer(
    "goa",
    "GOA",
    search,
    summary="Gannet optimization algorithm: the flock either dives widely or chases the best "
    "point.",
    citation="Pan, Zhang, Wang, Snášel and Chu (2022), Mathematics and Computers in Simulation "
    "202, 343–373",
    confidence="Follows ports of the authors' code, with one constant changed to fit the MAAPO "
    "paper's Table 6.",
    parameters=PARAMETERS,
)
