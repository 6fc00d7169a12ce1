"""PPSO: groups of particles that fly apart and share their best at intervals.

This is the article's communication strategy 1. Guesses: that choice; that a quarter of each group
is moved; the mutation, which the article leaves undefined; and that a moved particle keeps its
velocity and its own best.
"""

import math
from typing import Any

import numpy as np

from maapo._util.jit import compiled
from maapo.optimizers.description import Optimizer, Parameter, require_population
from maapo.optimizers.draws import normal
from maapo.optimizers.methods import pso
from maapo.optimizers.population import clip, copy, rank, select
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task


def search(
    task: Task, groups: int, period: int, w_start: float, w_end: float, **options: Any
) -> Steps:
    swarm, T = pso.new_swarm(task, **options), task.iterations
    rng, X, P, members = task.rng, swarm.X, swarm.P, np.arange(task.population)
    P_values = yield X
    P[:] = X
    guides, scores = X[np.arange(groups) * len(X) // groups], np.full(groups, np.inf)
    F = P_values
    for t in range(2, T + 1):
        update_guides(rng, X, F, guides, scores, members, t > 2 and (t - 1) % period == 0)
        clip(rng, X, task.lower, task.upper)
        pso.fly(swarm, guides, w_start + (w_end - w_start) * t / T)
        F = yield X
        select(P, P_values, X, F)


@compiled
def update_guides(
    rng: Rng, X: Floats, F: Floats, guides: Floats, scores: Floats, members: Indices, share: bool
) -> None:
    """Keep each group's best point, and let the groups communicate if ``share`` is set."""
    N, groups = len(X), len(guides)
    best = 0
    for s in range(groups):
        for i in range(s * N // groups, (s + 1) * N // groups):
            if F[i] < scores[s]:
                scores[s] = F[i]
                copy(X[i], guides[s])
        best = s if scores[s] < scores[best] else best
    if share:
        for s in range(groups):
            scores[s] = scores[best]
            copy(guides[best], guides[s])
            rank(members[s * N // groups : (s + 1) * N // groups], F)
        migrate(rng, X, guides, members)


@compiled
def migrate(rng: Rng, X: Floats, guides: Floats, ranked: Indices) -> None:
    """Scatter each group's worst quarter round its guide, as widely as the swarm is spread."""
    N, groups = len(X), len(guides)
    for d in range(X.shape[1]):
        mean = variance = 0.0
        for i in range(N):
            mean += X[i, d] / N
        for i in range(N):
            variance += (X[i, d] - mean) * (X[i, d] - mean) / N
        for s in range(groups):
            first, end = s * N // groups, (s + 1) * N // groups
            for i in ranked[end - math.ceil((end - first) / 4) : end]:
                X[i, d] = guides[s, d] + math.sqrt(variance) * normal(rng)


def groups_fit(options: dict[str, Any], population: int) -> None:
    require_population(options["groups"], population, f"groups = {options['groups']}")


PARAMETERS = (
    Parameter(
        "groups", "Groups", default=4, low=1, high=100,
        help="How many swarms fly apart.",
    ),
    Parameter(
        "period", "Period (R)", default=20, low=1, high=1_000_000,
        help="How many iterations pass between exchanges.",
    ),
)  # fmt: skip
OPTIMIZER = Optimizer(
    "ppso",
    "PPSO",
    search,
    summary="Parallel particle swarms, which share their best point at intervals.",
    citation="Chang, Chu, Roddick and Pan (2005), Journal of Information Science and Engineering "
    "21, 809–818",
    confidence="Built from the article, with guesses where it is silent; no code was found.",
    min_population=4,
    parameters=(*PARAMETERS, *pso.PARAMETERS),
    rules=(groups_fit,),
)
