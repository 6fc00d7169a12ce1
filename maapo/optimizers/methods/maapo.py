"""MAAPO: APO with roulette FDB selection, inside membranes (the paper's Algorithm 1).

The authors' code was not available. Guesses: membranes differ in size by at most one, and each has
its own ranks, its own pf and its own best member for the FDB scores.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.jit import inlined, monomorphic, unsigned
from maapo.optimizers.description import Optimizer, Parameter, require_population
from maapo.optimizers.draws import shuffle, uniform
from maapo.optimizers.methods import apo, fdb
from maapo.optimizers.population import Population, clip, copy, initialize, rank, select
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task


class Membranes(NamedTuple):
    epsilon: float
    m_min: int
    m_max: int
    sorting: Indices  # working space for `separate`


def search(
    task: Task, pairs: int, pf_max: float, epsilon: float, m_min: int, m_max: int,
    weight: float = 0.5, selection: int = fdb.ROULETTE,
) -> Steps:  # fmt: skip
    N, T = task.population, task.iterations
    mvol, counts = np.empty(T - 1), np.empty(T - 1, np.int64)
    task.trace.update(evaluations=np.arange(N, N * T, N), mvol=mvol, membranes=counts)
    population = _, X, F, Y, _, _ = yield from initialize(task)
    membranes = Membranes(epsilon, m_min, m_max, np.empty((3, N), np.int64))
    options = apo.Options(pairs, pf_max, selection, weight)
    ranked, work = np.arange(N), apo.workspace(task)
    for t in range(2, T + 1):
        mvol[t - 2], counts[t - 2] = propose(population, ranked, t / T, membranes, options, work)
        select(X, F, Y, (yield Y))


@monomorphic
def propose(
    population: Population, ranked: Indices, tau: float,
    membranes: Membranes, options: apo.Options, work: apo.Workspace,
) -> tuple[float, int]:  # fmt: skip
    """Lines 2 to 13 of Algorithm 1. Return mVOL and the number of membranes."""
    rng, X, F, Y, lower, upper = population
    epsilon, m_min, m_max, sorting = membranes
    N = len(X)
    mvol = volume(X, lower, upper)
    m = 1 if mvol < epsilon else m_min + math.ceil((m_max - m_min) * uniform(rng))  # Eq. 18
    m = m if m <= N // 2 else N // 2  # guard: two members to a membrane at least
    rank(ranked, F)
    members = separate(rng, ranked, m, sorting[0], sorting[1], sorting[2])
    copy(X, Y)
    for membrane in range(m):
        inside = members[membrane * N // m : (membrane + 1) * N // m]
        apo.step(population, inside, tau, options, work)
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


def membranes_fit(options: dict[str, Any], population: int) -> None:
    m_min, m_max = options["m_min"], options["m_max"]
    if m_min > m_max:
        raise MaapoError(f"m_min ({m_min}) cannot be above m_max ({m_max}).")
    require_population(2 * m_min, population, f"m_min = {m_min}")


PARAMETERS = (
    Parameter(
        "epsilon", "Diversity threshold (ε)", default=0.0001, low=0.0, high=1.0,
        help="Below this diversity (mVOL) the population stays in one membrane.",
    ),
    Parameter(
        "m_min", "Membranes, lower end (m min)", default=1, low=1, high=100,
        help="The count is drawn from above this up to m max; make the two equal to fix it.",
    ),
    Parameter(
        "m_max", "Membranes, upper end (m max)", default=4, low=1, high=100,
        help="The most membranes that the population is split into.",
    ),
)  # fmt: skip
OPTIMIZER = Optimizer(
    "maapo",
    "MAAPO",
    search,
    summary="APO in randomly split membranes, guided by members that are both fit and far apart.",
    citation="Wang, Snášel, Mirjalili and Pan (2025), Artificial Intelligence Review 58, 324",
    confidence="Built from the MAAPO paper's description, on top of the authors' APO code.",
    min_population=4,
    parameters=(*PARAMETERS, *apo.PARAMETERS, fdb.WEIGHT),
    rules=(apo.pairs_fit, membranes_fit),
)
