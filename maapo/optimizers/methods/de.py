"""DE, differential evolution with binomial crossover.

The MAAPO paper names no strategy. best/1 fits its Table 6; rand/1 is the textbook form. Guesses:
clipping, and that the whole population is replaced at once.
"""

import numpy as np

from maapo._util.jit import compiled
from maapo.optimizers.draws import below, other, uniform
from maapo.optimizers.population import clip, scattered, select
from maapo.optimizers.task import Floats, Rng, Steps, Task


def search(task: Task, f: float, cr: float, strategy: str) -> Steps:
    rng, lower, upper = task.rng, task.lower, task.upper
    X = scattered(task)
    F = yield X
    Y = np.empty_like(X)
    for _ in range(2, task.iterations + 1):
        propose(rng, X, F, Y, lower, upper, f, cr, strategy == "rand/1")
        select(X, F, Y, (yield Y))


@compiled
def propose(
    rng: Rng, X: Floats, F: Floats, Y: Floats, lower: Floats, upper: Floats,
    f: float, cr: float, random_base: bool,
) -> None:  # fmt: skip
    N, D = X.shape
    base = 0
    for i in range(N):
        base = i if F[i] < F[base] else base
    for i in range(N):
        r1 = r2 = other(rng, N, i)
        while r2 == r1:
            r2 = other(rng, N, i)
        if random_base:
            base = r1
            while base == r1 or base == r2:  # noqa: SIM109 (a tuple compiles slowly)
                base = other(rng, N, i)
        forced = below(rng, D)
        for d in range(D):
            donor, own = X[base, d] + f * (X[r1, d] - X[r2, d]), X[i, d]
            Y[i, d] = donor if (uniform(rng) < cr) | (d == forced) else own
    clip(rng, Y, lower, upper)
