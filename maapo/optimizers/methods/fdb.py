"""Fitness–distance balance: how APO's variants choose X_j (MAAPO paper, section 3.2).

The paper does not define norm(). As in Kahraman's code it is min–max scaling, with 1 for the best
value and for the greatest distance, and a degenerate set falls back on a uniform choice.
"""

import math

from maapo._util.jit import compiled, inlined
from maapo.optimizers.description import Parameter
from maapo.optimizers.draws import uniform
from maapo.optimizers.population import squared_distance
from maapo.optimizers.task import Floats, Indices, Rng

UNIFORM, ROULETTE, GREATEST = range(3)


@compiled
def score(X: Floats, F: Floats, ranked: Indices, w: float, S: Floats) -> bool:
    """Eq. 19: set S by rank. Return False where the set is degenerate."""
    best = ranked[0]
    spread = F[ranked[-1]] - F[best]
    if not 0.0 < spread < math.inf:
        return False
    farthest = 0.0
    for i in range(len(ranked)):
        S[i] = math.sqrt(squared_distance(X[ranked[i]], X[best]))
        farthest = S[i] if S[i] > farthest else farthest
    if not 0.0 < farthest < math.inf:
        return False
    for i in range(len(ranked)):
        S[i] = w * (1.0 - (F[ranked[i]] - F[best]) / spread) + (1.0 - w) * (S[i] / farthest)
    return True


@inlined
def accumulate(S: Floats, n: int, selection: int) -> None:
    """Turn n scores into a wheel of running sums. GREATEST gives all of it to the top score."""
    if selection == GREATEST:
        top = 0
        for i in range(n):
            top = i if S[i] > S[top] else top
        for i in range(n):
            S[i] = i >= top
    else:
        for i in range(1, n):
            S[i] += S[i - 1]


@inlined
def spin(rng: Rng, wheel: Floats, n: int) -> int:
    """The first rank whose running sum reaches U·ΣS, by bisection."""
    target = uniform(rng) * wheel[n - 1]
    first = 0
    while n > 1:
        half = n >> 1
        first += half * (wheel[first + half - 1] < target)
        n -= half
    return first


WEIGHT = Parameter(
    "weight", "Fitness weight (w)", default=0.5, low=0.0, high=1.0,
    help="How much fitness counts against distance when a guide is chosen.",
)  # fmt: skip
