"""APO, the artificial protozoa optimizer. Equation numbers are the MAAPO paper's (section 2.1).

Ranks count from 0 here, so the paper's i is ``i + 1``. As in the authors' code, all four operators
are followed by clipping and greedy selection.
"""

import math
from collections.abc import Callable

import numpy as np

from maapo._util.jit import compiled, inlined, unsigned
from maapo.optimizers.draws import below, pick, uniform
from maapo.optimizers.methods import fdb
from maapo.optimizers.population import anywhere, clip, copy, rank, scattered, select
from maapo.optimizers.task import Flags, Floats, Indices, Rng, Steps, Task

EPS = 2.220446049250313e-16


def search(
    task: Task,
    pairs: int,
    pf_max: float,
    selection: int = fdb.UNIFORM,
    weight: Callable[[float], float] = lambda tau: 0.5,
) -> Steps:
    rng, lower, upper, N, T = task.rng, task.lower, task.upper, task.population, task.iterations
    X = scattered(task)
    F = yield X
    Y, ranked = np.empty_like(X), np.arange(N)
    wheel, resting, coordinates = np.empty(N), np.empty(N, bool), np.arange(task.dimensions)
    for t in range(2, T + 1):
        tau = t / T
        rank(ranked, F)
        copy(X, Y)
        step(
            rng, X, F, Y, ranked, lower, upper, tau, pairs, pf_max, selection, weight(tau),
            wheel, resting, coordinates,
        )  # fmt: skip
        clip(rng, Y, lower, upper)
        select(X, F, Y, (yield Y))


@compiled
def step(
    rng: Rng, X: Floats, F: Floats, Y: Floats, ranked: Indices, lower: Floats, upper: Floats,
    tau: float, pairs: int, pf_max: float, selection: int, w: float,
    wheel: Floats, resting: Flags, coordinates: Indices,
) -> None:  # fmt: skip
    """Move the candidates of the members in ``ranked``, which start as copies of those members."""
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
        y[d] = anywhere(rng, lower[d], upper[d])


@inlined
def reproduce(rng: Rng, y: Floats, lower: Floats, upper: Floats, coordinates: Indices) -> None:
    """Eqs. 9 and 10."""
    scale = 2.0 * uniform(rng) - 1.0  # ±rand
    for k in range(1 + below(rng, len(y))):
        d = pick(rng, coordinates, k)
        y[d] += scale * anywhere(rng, lower[d], upper[d])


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
