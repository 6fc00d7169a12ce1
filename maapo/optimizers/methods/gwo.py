"""GWO, the grey wolf optimizer. As in its author's code, every wolf moves, for better or worse."""

import numpy as np

from maapo._util.jit import compiled
from maapo.optimizers.draws import signed, uniform
from maapo.optimizers.population import clip, copy, scattered
from maapo.optimizers.task import Floats, Rng, Steps, Task


def search(task: Task, a: float) -> Steps:
    rng, lower, upper, T = task.rng, task.lower, task.upper, task.iterations
    X = scattered(task)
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
