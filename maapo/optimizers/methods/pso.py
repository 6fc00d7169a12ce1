"""PSO, particle swarm optimization, with an inertia weight that falls linearly.

Guesses: velocities start uniform within ±v_max, and clipping a position leaves its velocity alone.
One pair of draws per particle fits the MAAPO paper's Table 6; the textbook draws per coordinate.
"""

from typing import Any, NamedTuple

import numpy as np

from maapo._util.jit import monomorphic
from maapo.optimizers.description import Optimizer, Parameter
from maapo.optimizers.draws import uniform
from maapo.optimizers.population import clip, random_points, select, uniforms
from maapo.optimizers.task import Floats, Rng, Steps, Task


class Swarm(NamedTuple):
    rng: Rng
    X: Floats
    V: Floats  # velocities
    P: Floats  # each particle's own best point
    lower: Floats
    upper: Floats
    c1: float
    c2: float
    v_max: float
    per_coordinate: bool


def new_swarm(task: Task, c1: float, c2: float, v_max: float, draws: str) -> Swarm:
    X, V = random_points(task), v_max * (2 * uniforms(task) - 1)
    P, each = np.empty_like(X), draws == "coordinate"
    return Swarm(task.rng, X, V, P, task.lower, task.upper, c1, c2, v_max, each)


def search(task: Task, w_start: float, w_end: float, **options: Any) -> Steps:
    swarm, T = new_swarm(task, **options), task.iterations
    X, P, guides = swarm.X, swarm.P, task.best[np.newaxis]
    P_values = yield X
    P[:] = X
    for t in range(2, T + 1):
        fly(swarm, guides, w_start + (w_end - w_start) * t / T)
        select(P, P_values, X, (yield X))


@monomorphic
def fly(swarm: Swarm, guides: Floats, w: float) -> None:
    """Move each particle towards its own best P and its group's guide. PSO has one group."""
    rng, X, V, P, lower, upper, c1, c2, v_max, per_coordinate = swarm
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


PARAMETERS = (
    Parameter(
        "c1", "Own pull (c₁)", default=2.0, low=0.0, high=10.0,
        help="How strongly a particle's own best point attracts it.",
    ),
    Parameter(
        "c2", "Social pull (c₂)", default=2.0, low=0.0, high=10.0,
        help="How strongly the swarm's best point attracts it.",
    ),
    Parameter(
        "v_max", "Top speed (v max)", default=10.0, low=0.0, high=1e9,
        help="The longest step along a coordinate, whatever the size of the box.",
    ),
    Parameter(
        "w_start", "First inertia", default=0.9, low=0.0, high=2.0,
        help="The share of its velocity that a particle keeps at the start.",
    ),
    Parameter(
        "w_end", "Last inertia", default=0.4, low=0.0, high=2.0,
        help="The share of its velocity that a particle keeps at the end.",
    ),
    Parameter(
        "draws", "Random pulls per", default="particle", choices=("particle", "coordinate"),
        help="Per particle fits the MAAPO paper; per coordinate is the textbook form.",
    ),
)  # fmt: skip
OPTIMIZER = Optimizer(
    "pso",
    "PSO",
    search,
    summary="Particle swarm optimization: particles fly towards their own and the swarm's best.",
    citation="Kennedy and Eberhart (1995), Proceedings of ICNN'95, 1942–1948",
    confidence="The textbook method, in the variant that fits the MAAPO paper's Table 6.",
    parameters=PARAMETERS,
)
