"""MAAPO: APO with roulette FDB selection, inside membranes (the paper's Algorithm 1).

The authors' code was not available. Guesses: membranes differ in size by at most one, and each has
its own ranks, its own pf and its own best member for the FDB scores.
"""

import math

import numpy as np

from maapo._util.jit import compiled, inlined, unsigned
from maapo.optimizers.draws import shuffle, uniform
from maapo.optimizers.methods import apo, fdb
from maapo.optimizers.population import clip, copy, rank, scattered, select
from maapo.optimizers.task import Flags, Floats, Indices, Rng, Steps, Task


def search(
    task: Task,
    pairs: int,
    pf_max: float,
    epsilon: float,
    m_min: int,
    m_max: int,
    weight: float = 0.5,
    selection: int = fdb.ROULETTE,
) -> Steps:
    rng, lower, upper, N, T = task.rng, task.lower, task.upper, task.population, task.iterations
    mvol, membranes = np.empty(T - 1), np.empty(T - 1, np.int64)
    task.trace.update(evaluations=np.arange(N, N * T, N), mvol=mvol, membranes=membranes)
    X = scattered(task)
    F = yield X
    Y, ranked, sorting = np.empty_like(X), np.arange(N), np.empty((3, N), np.int64)
    wheel, resting, coordinates = np.empty(N), np.empty(N, bool), np.arange(task.dimensions)
    for t in range(2, T + 1):
        mvol[t - 2], membranes[t - 2] = propose(
            rng, X, F, Y, ranked, lower, upper, t / T, pairs, pf_max, selection, weight,
            epsilon, m_min, m_max, sorting, wheel, resting, coordinates,
        )  # fmt: skip
        select(X, F, Y, (yield Y))


@compiled
def propose(
    rng: Rng, X: Floats, F: Floats, Y: Floats, ranked: Indices, lower: Floats, upper: Floats,
    tau: float, pairs: int, pf_max: float, selection: int, w: float,
    epsilon: float, m_min: int, m_max: int,
    sorting: Indices, wheel: Floats, resting: Flags, coordinates: Indices,
) -> tuple[float, int]:  # fmt: skip
    """Lines 2 to 13 of Algorithm 1. Return mVOL and the number of membranes."""
    N = len(X)
    mvol = volume(X, lower, upper)
    m = 1 if mvol < epsilon else m_min + math.ceil((m_max - m_min) * uniform(rng))  # Eq. 18
    m = m if m <= N // 2 else N // 2  # guard: two members to a membrane at least
    rank(ranked, F)
    members = separate(rng, ranked, m, sorting[0], sorting[1], sorting[2])
    copy(X, Y)
    for membrane in range(m):
        inside = members[membrane * N // m : (membrane + 1) * N // m]
        apo.step(
            rng, X, F, Y, inside, lower, upper, tau, pairs, pf_max, selection, w,
            wheel, resting, coordinates,
        )  # fmt: skip
    clip(rng, Y, lower, upper)
    return mvol, m


@inlined
def volume(X: Floats, lower: Floats, upper: Floats) -> float:
    """mVOL, Eqs. 15 to 17, through logarithms so that the product cannot underflow."""
    total, free = 0.0, 0
    for d in range(len(lower)):
        if upper[d] > lower[d]:  # guard: a fixed coordinate is left out
            least = most = X[0, d]
            for i in range(len(X)):
                least = X[i, d] if X[i, d] < least else least
                most = X[i, d] if X[i, d] > most else most
            total += math.log((most - least) / (upper[d] - lower[d]))
            free += 1
    return math.exp(total / free) if free else 0.0


@inlined
def separate(
    rng: Rng, ranked: Indices, m: int, members: Indices, homes: Indices, places: Indices
) -> Indices:
    """Deal the members at random into m membranes, which lie end to end in the result.

    They are dealt in rank order, so each membrane comes out ranked and none needs a sort.
    """
    if m == 1:
        return ranked
    N = len(ranked)
    for membrane in range(m):
        places[membrane] = membrane * N // m
        for i in range(places[membrane], (membrane + 1) * N // m):
            homes[i] = membrane
    shuffle(rng, homes)
    for i in range(N):
        home = unsigned(homes[i])
        place = places[home]
        members[unsigned(place)], places[home] = ranked[i], place + 1
    return members
