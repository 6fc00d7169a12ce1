"""APO, the artificial protozoa optimizer. Equation numbers are the MAAPO paper's (section 2.1).

Ranks count from 0 here, so the paper's i is ``i + 1``. As in the authors' code, all four operators
are followed by clipping and greedy selection.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maapo._util.jit import compiled, inlined, monomorphic, unsigned
from maapo.optimizers.description import Optimizer, Parameter, require_population
from maapo.optimizers.draws import below, pick, uniform
from maapo.optimizers.methods import fdb
from maapo.optimizers.population import (
    Population,
    clip,
    copy,
    initialize,
    random_coordinate,
    rank,
    select,
)
from maapo.optimizers.task import Flags, Floats, Indices, Rng, Steps, Task

EPS = 2.220446049250313e-16


class Options(NamedTuple):
    pairs: int
    pf_max: float
    selection: int  # how X_j is chosen: see `fdb`
    w: float  # the weight of fitness in an FDB score
    rising: bool = False  # whether w rises to 1 during the run


class Workspace(NamedTuple):
    wheel: Floats
    resting: Flags
    coordinates: Indices


def workspace(task: Task) -> Workspace:
    N = task.population
    return Workspace(np.empty(N), np.empty(N, bool), np.arange(task.dimensions))


def search(
    task: Task, pairs: int, pf_max: float,
    selection: int = fdb.UNIFORM, weight: float = 0.5, rising: bool = False,
) -> Steps:  # fmt: skip
    population = _, X, F, Y, _, _ = yield from initialize(task)
    options, work = Options(pairs, pf_max, selection, weight, rising), workspace(task)
    ranked, T = np.arange(len(X)), task.iterations
    for t in range(2, T + 1):
        propose(population, ranked, t / T, options, work)
        select(X, F, Y, (yield Y))


@monomorphic
def propose(
    population: Population, ranked: Indices, tau: float, options: Options, work: Workspace
) -> None:
    rng, X, F, Y, lower, upper = population
    rank(ranked, F)
    copy(X, Y)
    step(population, ranked, tau, options, work)
    clip(rng, Y, lower, upper)


@compiled
def step(
    population: Population, ranked: Indices, tau: float, options: Options, work: Workspace
) -> None:
    """Move the candidates of the members in ``ranked``, which start as copies of those members."""
    rng, X, F, Y, lower, upper = population
    pairs, pf_max, selection, w, rising = options
    wheel, resting, coordinates = work
    if rising:
        w = tau * (1 - w) + w  # Eq. 20
    n, D = len(ranked), len(lower)
    choose_resting(rng, resting, n, pf_max)
    scored = selection != fdb.UNIFORM and fdb.score(X, F, ranked, w, wheel)
    if scored:
        fdb.accumulate(wheel, n, selection)
    p_ah = 0.5 * (1.0 + math.cos(tau * math.pi))  # Eq. 12

    for i in range(n):
        x, y = X[unsigned(ranked[i])], Y[unsigned(ranked[i])]
        if resting[i]:
            p_dr = 0.5 * (1.0 + math.cos((1.0 - (i + 1) / n) * math.pi))  # Eq. 13
            if uniform(rng) < p_dr:
                lie_dormant(rng, y, lower, upper)
            else:
                reproduce(rng, y, lower, upper, coordinates)
            continue

        f = uniform(rng) * 2.0 * p_ah  # Eq. 2
        mask = coordinates[: math.ceil(D * (i + 1) / n)]  # Eq. 4; drawn as it is first used
        if uniform(rng) < p_ah:  # autotrophic: Eq. 1, or Eq. 21 with scores
            j = fdb.spin(rng, wheel, n) if scored else below(rng, n)
            guide = X[ranked[j]]
            for k in range(len(mask)):
                d = pick(rng, coordinates, k)
                y[d] += f * (guide[d] - x[d])
            for _ in range(pairs):  # the first and last ranks stand in for their missing neighbour
                better = below(rng, i)
                worse = i + (i < n - 1) + below(rng, n - 1 - i)
                add_pair(y, X, F, ranked[better], ranked[worse], f / pairs, mask)
        else:  # heterotrophic: Eq. 5
            reach = math.copysign(1.0 - tau, uniform(rng) - 0.5)
            for k in range(len(mask)):
                d = pick(rng, coordinates, k)
                y[d] += f * reach * uniform(rng) * x[d]  # X_near − X_i, from Eq. 6
            for k in range(1, pairs + 1):
                better = i - k if i > k else 0
                worse = i + k if i + k < n else n - 1
                add_pair(y, X, F, ranked[better], ranked[worse], f / pairs, mask)


@inlined
def choose_resting(rng: Rng, resting: Flags, n: int, pf_max: float) -> None:
    """Flag ⌈n·pf⌉ of the n ranks, by Floyd's sampling."""
    pf = pf_max * uniform(rng)  # Eq. 11
    for i in range(n):
        resting[i] = False
    for last in range(n - math.ceil(n * pf), n):
        i = below(rng, last + 1)
        resting[last if resting[i] else i] = True


@inlined
def lie_dormant(rng: Rng, y: Floats, lower: Floats, upper: Floats) -> None:
    """Eq. 8."""
    for d in range(len(y)):
        y[d] = random_coordinate(rng, lower[d], upper[d])


@inlined
def reproduce(rng: Rng, y: Floats, lower: Floats, upper: Floats, coordinates: Indices) -> None:
    """Eqs. 9 and 10."""
    scale = 2.0 * uniform(rng) - 1.0  # ±rand
    for k in range(1 + below(rng, len(y))):
        d = pick(rng, coordinates, k)
        y[d] += scale * random_coordinate(rng, lower[d], upper[d])


@inlined
def add_pair(y: Floats, X: Floats, F: Floats, a: int, b: int, f: float, mask: Indices) -> None:
    """Add f·w·(X_a − X_b) ⊙ M, with the weight of Eqs. 3 and 7."""
    a, b = unsigned(a), unsigned(b)
    ratio = abs(F[a] / (F[b] + EPS))
    w = math.exp(-1.0) if ratio == 1.0 else math.exp(-ratio)  # spares the call on a plateau
    if w > 0.0:  # guard: a NaN weight counts as 0
        for k in range(len(mask)):
            d = unsigned(mask[k])
            y[d] += f * w * (X[a, d] - X[b, d])


def pairs_fit(options: dict[str, Any], population: int) -> None:
    require_population(2 * options["pairs"] + 1, population, f"pairs = {options['pairs']}")


PARAMETERS = (
    Parameter(
        "pairs", "Neighbour pairs (np)", default=1, low=1, high=100,
        help="How many pairs of neighbours steer a foraging member.",
    ),
    Parameter(
        "pf_max", "Resting share (pf max)", default=0.1, low=0.0, high=1.0,
        help="The largest share of members that lie dormant or reproduce.",
    ),
)  # fmt: skip
OPTIMIZER = Optimizer(
    "apo",
    "APO",
    search,
    summary="Artificial protozoa optimizer: members forage, lie dormant or reproduce, by rank.",
    citation="Wang, Snášel, Mirjalili, Pan, Kong and Shehadeh (2024), Knowledge-Based Systems "
    "295, 111737",
    confidence="Follows the authors' code.",
    min_population=3,
    parameters=PARAMETERS,
    rules=(pairs_fit,),
)
