"""AOO, the animated oat optimizer. Every seed moves, for better or worse.

As in its authors' code, steps scale with the upper bound, not with the width of the box.
"""

import math
from typing import NamedTuple

import numpy as np

from maapo._util.jit import monomorphic
from maapo.optimizers.description import Optimizer, Parameter
from maapo.optimizers.draws import below, fill_uniform, levy, levy_scale, signed, uniform
from maapo.optimizers.population import centre, clip, random_points
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task


class Seeds(NamedTuple):
    roll: Floats  # how far each seed rolls
    spring: Floats  # how far it is ejected
    beta: float
    sigma: float
    everyone: Indices
    mean: Floats


def search(task: Task, beta: float) -> Steps:
    rng, lower, upper, N, D = task.rng, task.lower, task.upper, task.population, task.dimensions
    X, traits = random_points(task), np.empty((3, N))
    fill_uniform(rng, traits)
    xi, mass, length = traits * [[3 / D], [0.5 / D], [N / D]]
    roll = (mass**2 + length**2) / D
    spring = 2 * xi**2 / (mass * (9.8 / D) * D)
    T = task.iterations
    seeds = Seeds(roll, spring, beta, levy_scale(beta), np.arange(N), np.empty(D))
    yield X
    for t in range(2, T + 1):
        spread(rng, X, task.best, upper, t, T, seeds)
        clip(rng, X, lower, upper)
        yield X


@monomorphic
def spread(rng: Rng, X: Floats, best: Floats, upper: Floats, t: int, T: int, seeds: Seeds) -> None:
    roll, spring, beta, sigma, everyone, mean = seeds
    tau = t / T
    c = (1.0 - tau) ** 3.0
    q = (len(X) + 5) // 10 if len(X) >= 15 else 2  # N/10; guard: whole, and 2 at least
    for i in range(len(X)):
        if uniform(rng) > 0.5:  # dispersal
            origin = X[i]
            if (i + 1) % q == 0:
                centre(X, everyone, mean)  # of the seeds as they lie now, some already moved
                origin = mean
            elif (i + 1) % q == 1:
                origin = best
            for d in range(len(best)):
                X[i, d] = origin[d] + c / math.pi * signed(rng) * upper[d]
            continue

        if uniform(rng) > 0.5:  # rolling
            wave, reach = math.sin(2.0 * math.pi * uniform(rng)), roll[i]
        else:  # ejection
            wave, k = math.cos(2.0 * math.pi * uniform(rng)), 0.5 + 0.5 * uniform(rng)
            alpha = math.exp(below(rng, t + 1) / T) / math.pi
            reach = k * spring[i] * math.sin(2.0 * math.pi * uniform(rng)) * (1.0 - alpha)
        for d in range(len(best)):
            step = reach * (upper[d] - abs(upper[d] * tau * wave)) * signed(rng)
            X[i, d] = best[d] + step + c * levy(rng, beta, sigma) * best[d]


PARAMETERS = (
    Parameter(
        "beta", "Lévy exponent (β)", default=1.5, low=0.3, high=1.99,
        help="The lower it is, the more often a step is very long.",
    ),
)  # fmt: skip
OPTIMIZER = Optimizer(
    "aoo",
    "AOO",
    search,
    summary="Animated oat optimizer: seeds drift, or roll and spring round the best point.",
    citation="Wang, Hu, Geng, Xu, Chu, Pan, Meng and Mirjalili (2025), Knowledge-Based Systems "
    "318, 113589",
    confidence="Follows third-party copies of the authors' code.",
    parameters=PARAMETERS,
)
