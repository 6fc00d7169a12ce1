"""MAQUATRE: quasi-affine transformation evolution in two membranes and the skin around them."""

import numpy as np

from maapo._util.jit import compiled, inlined, monomorphic
from maapo.optimizers.description import Optimizer
from maapo.optimizers.draws import pick, shuffle
from maapo.optimizers.methods import de
from maapo.optimizers.population import (
    Population,
    centre,
    copy,
    gather,
    halfway,
    initialize,
    rank,
    select,
    squared_distance,
)
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task

FIRST, SECOND, SKIN = range(3)  # they evolve by rand/1, best/1 and target-to-best/1
FEWEST = 4


def search(task: Task, f: float) -> Steps:
    population = rng, X, F, Y, _, _ = yield from initialize(task)
    N, D = X.shape
    homes = np.where(np.arange(N) < N / 2, FIRST, SECOND)
    members, means = np.arange(N), np.empty((2, D))
    shuffles, coordinates = np.empty((4, N), np.int64), np.arange(D)
    for t in range(2, task.iterations + 1):
        if t > 2:
            take_in(rng, X, homes, members, means)
        send_out(rng, F, homes, members)
        evolve(population, homes, f, members, shuffles, coordinates)
        select(X, F, Y, (yield Y))


@compiled
def send_out(rng: Rng, F: Floats, homes: Indices, members: Indices) -> None:
    """Half of each membrane goes to the skin: half of those at random, then the worst."""
    for home in range(SKIN):
        inside = members[: gather(homes, home, members)]
        leaving = (len(inside) + 1) // 2
        drawn = (leaving + 1) // 2
        for k in range(drawn):
            homes[pick(rng, inside, k)] = SKIN
        rank(inside[drawn:], F)
        for member in inside[len(inside) - (leaving - drawn) :]:
            homes[member] = SKIN


@monomorphic
def evolve(
    population: Population, homes: Indices, f: float,
    members: Indices, shuffles: Indices, coordinates: Indices,
) -> None:  # fmt: skip
    """One QUATRE step in each membrane."""
    rng, X, F, Y, lower, upper = population
    copy(X, Y)
    for home in range(SKIN + 1):
        inside = members[: gather(homes, home, members)]
        best = inside[0]
        for k, i in enumerate(inside):
            best = i if F[i] < F[best] else best
            shuffles[0, k] = k % len(lower) + 1  # row sums of the stacked triangular matrix
            shuffles[1, k] = shuffles[2, k] = shuffles[3, k] = i
        for row in range(4):
            shuffle(rng, shuffles[row][: len(inside)])
        for k, i in enumerate(inside):
            count, p, q, r = shuffles[0, k], shuffles[1, k], shuffles[2, k], shuffles[3, k]
            for taken in range(count):
                d = pick(rng, coordinates, taken)
                donor = base(home, X[i, d], X[r, d], X[best, d], f) + f * (X[p, d] - X[q, d])
                Y[i, d] = halfway(rng, donor, X[i, d], lower[d], upper[d])


@inlined
def base(home: int, own: float, random: float, best: float, f: float) -> float:
    return random if home == FIRST else best if home == SECOND else own + f * (best - own)


@compiled
def take_in(rng: Rng, X: Floats, homes: Indices, members: Indices, means: Floats) -> None:
    """The skin's members join the nearer membrane. One left too small takes half of the other."""
    for home in range(SKIN):
        centre(X, members[: gather(homes, home, members)], means[home])
    for i in range(len(X)):
        if homes[i] == SKIN:
            nearer = squared_distance(X[i], means[SECOND]) < squared_distance(X[i], means[FIRST])
            homes[i] = SECOND if nearer else FIRST
    for home in range(SKIN):
        others = members[: gather(homes, 1 - home, members)]
        if len(X) - len(others) < FEWEST:
            for k in range((len(others) + 1) // 2):
                homes[pick(rng, others, k)] = home


OPTIMIZER = Optimizer(
    "maquatre",
    "MAQUATRE",
    search,
    summary="A relative of differential evolution, with a different strategy in each of three "
    "membranes.",
    citation="Wang et al. (2023), A new membrane algorithm based on quasi-affine transformation "
    "evolution for optimization problems, ICGEC",
    confidence="Follows the authors' code.",
    min_population=12,
    parameters=de.PARAMETERS[:1],
)
