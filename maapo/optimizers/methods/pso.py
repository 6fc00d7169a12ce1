"""PSO, particle swarm optimization, with an inertia weight that falls linearly.

Guesses: velocities start uniform within ±v_max, and clipping a position leaves its velocity alone.
One pair of draws per particle fits the MAAPO paper's Table 6; the textbook draws per coordinate.
"""

import numpy as np

from maapo._util.jit import compiled
from maapo.optimizers.draws import uniform
from maapo.optimizers.population import clip, scattered, select, uniforms
from maapo.optimizers.task import Floats, Rng, Steps, Task


def search(
    task: Task, c1: float, c2: float, v_max: float, w_start: float, w_end: float, draws: str
) -> Steps:
    rng, lower, upper, T = task.rng, task.lower, task.upper, task.iterations
    X, V = scattered(task), v_max * (2 * uniforms(task) - 1)
    P_values = yield X
    P, guides = X.copy(), task.best[np.newaxis]
    for t in range(2, T + 1):
        w = w_start + (w_end - w_start) * t / T
        fly(rng, X, V, P, guides, lower, upper, w, c1, c2, v_max, draws == "coordinate")
        select(P, P_values, X, (yield X))


@compiled
def fly(
    rng: Rng, X: Floats, V: Floats, P: Floats, guides: Floats, lower: Floats, upper: Floats,
    w: float, c1: float, c2: float, v_max: float, per_coordinate: bool,
) -> None:  # fmt: skip
    """Move each particle towards its own best P and its group's guide. PSO has one group."""
    N, groups = len(X), len(guides)
    for s in range(groups):
        for i in range(s * N // groups, (s + 1) * N // groups):
            own, social = c1 * uniform(rng), c2 * uniform(rng)
            for d in range(X.shape[1]):
                v = w * V[i, d] + own * (P[i, d] - X[i, d]) + social * (guides[s, d] - X[i, d])
                v = v if v > -v_max else -v_max
                V[i, d] = v = v if v < v_max else v_max
                X[i, d] += v
                if per_coordinate:
                    own, social = c1 * uniform(rng), c2 * uniform(rng)
    clip(rng, X, lower, upper)
