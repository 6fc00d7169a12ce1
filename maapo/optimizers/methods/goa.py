"""GOA, the gannet optimization algorithm, after ports of it.

Guesses: which draws are shared by a whole iteration, and an unscaled Lévy step. The ports scale it
by 0.01, with which the population collapses and falls far short of the MAAPO paper's Table 6.
"""

import math

import numpy as np

from maapo._util.jit import compiled
from maapo.optimizers.draws import below, levy, levy_scale, signed, uniform
from maapo.optimizers.population import centre, clip, scattered, select
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task

MASS, SPEED = 2.5, 1.5
BETA = 1.5
SIGMA = levy_scale(BETA)


def search(task: Task, r: float, q: float, c: float) -> Steps:
    rng, lower, upper, T = task.rng, task.lower, task.upper, task.iterations
    X = scattered(task)
    F = yield X
    Y, everyone, mean = np.empty_like(X), np.arange(len(X)), np.empty_like(lower)
    for t in range(2, T + 1):
        propose(rng, X, Y, task.best, t / T, r, q, c, everyone, mean)
        clip(rng, Y, lower, upper)
        select(X, F, Y, (yield Y))


@compiled
def propose(
    rng: Rng, X: Floats, Y: Floats, best: Floats, tau: float, r: float, q: float, c: float,
    everyone: Indices, mean: Floats,
) -> None:  # fmt: skip
    """One draw decides the phase of the whole population."""
    if uniform(rng) > r:
        centre(X, everyone, mean)
        dive(rng, X, Y, mean, 1.0 - tau, q)
    else:
        chase(rng, X, Y, best, tau, c)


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
