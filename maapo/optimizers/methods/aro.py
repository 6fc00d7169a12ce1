"""ARO, artificial rabbits optimization.

Rabbits move one after another, and each sees the accepted moves of those before it. Yet a rabbit
depends on one partner at most, so all whose partners are settled can be evaluated together, in a
wave. Each rabbit has its own random stream, which makes the outcome exactly that of moving them
one at a time.
"""

import math

import numpy as np

from maapo._util.jit import inlined, monomorphic
from maapo.optimizers.description import Optimizer
from maapo.optimizers.draws import below, normal, other, streams, uniform
from maapo.optimizers.population import Population, copy, gather, initialize, random_coordinate
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task


def search(task: Task) -> Steps:
    population = yield from initialize(task)
    population = population._replace(rng=streams(task.rng, task.population))  # one per rabbit
    values, Y, K = population.F, population.Y, task.iterations - 1
    plan = np.empty((3, len(Y)), np.int64)
    for k in range(1, K + 1):
        wave = 0
        while count := next_wave(population, values, plan, k, K, wave):
            values = yield Y[:count]
            wave += 1


@monomorphic
def next_wave(
    population: Population, values: Floats, plan: Indices, k: int, K: int, wave: int
) -> int:
    """Select from the wave before, put this wave's candidates at the top of Y, and count them."""
    rngs, X, F, Y, lower, upper = population
    partners, waves, members = plan[0], plan[1], plan[2]
    if wave == 0:
        choose_partners(rngs, partners, waves, k / K)
    else:
        for row in range(len(values)):
            if values[row] < F[members[row]]:
                F[members[row]] = values[row]
                copy(Y[row], X[members[row]])
    count = gather(waves, wave, members)
    length = math.e - math.exp(((k - 1) / K) * ((k - 1) / K))
    for row in range(count):
        i = members[row]
        if partners[i] == i:
            hide(rngs[i], X[i], Y[row], length, (K - k + 1) / K)
        else:
            forage(rngs[i], X[i], X[partners[i]], Y[row], length)
        for d in range(len(lower)):
            if not lower[d] <= Y[row, d] <= upper[d]:
                Y[row, d] = random_coordinate(rngs[i], lower[d], upper[d])
    return count


@inlined
def choose_partners(rngs: Rng, partners: Indices, waves: Indices, progress: float) -> None:
    """A rabbit with energy forages near a partner; one that hides is its own partner."""
    p_forage = math.exp(-0.25 / (1.0 - progress))  # that energy 4·(1 − k/K)·ln(1/U) is above 1
    for i in range(len(partners)):
        forages, j = uniform(rngs[i]) < p_forage, other(rngs[i], len(partners), i)
        partners[i] = j if forages else i
        waves[i] = (partners[i] < i) * (waves[j] + 1)


@inlined
def forage(rng: Rng, x: Floats, partner: Floats, y: Floats, length: float) -> None:
    """Detour foraging: y = x_j + R ⊙ (x_i − x_j) + z, with one rare jolt z for all coordinates."""
    running(rng, y, length)
    z = normal(rng) if uniform(rng) < 0.05 else 0.0
    for d in range(len(x)):
        y[d] = partner[d] + y[d] * (x[d] - partner[d]) + z


@inlined
def hide(rng: Rng, x: Floats, y: Floats, length: float, H: float) -> None:
    """Random hiding: y = x + R ⊙ (U·b − x), where the burrow b is x with one coordinate scaled."""
    running(rng, y, length)
    share, dug = uniform(rng), below(rng, len(x))
    scale = 1.0 + H * normal(rng)
    for d in range(len(x)):
        y[d] = x[d] + y[d] * (share * (scale if d == dug else 1.0) * x[d] - x[d])


@inlined
def running(rng: Rng, R: Floats, length: float) -> None:
    """The running operator: one signed length on 1 to D coordinates, by selection sampling."""
    length *= math.sin(2.0 * math.pi * uniform(rng))
    wanted = 1 + below(rng, len(R))
    for d in range(len(R)):
        chosen = below(rng, len(R) - d) < wanted
        wanted -= chosen
        R[d] = length * chosen


OPTIMIZER = Optimizer(
    "aro",
    "ARO",
    search,
    summary="Artificial rabbits optimization: members forage near others early, and hide later.",
    citation="Wang, Cao, Zhang, Mirjalili and Zhao (2022), Engineering Applications of Artificial "
    "Intelligence 114, 105082",
    confidence="Follows third-party copies of the authors' code.",
)
