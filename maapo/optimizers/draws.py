"""Random draws from SplitMix64 (Steele, Lea and Flood, 2014), small enough to inline.

The state ``rng`` is an array of one uint64, and is always passed in.
"""

import math

import numpy as np

from maapo._util.jit import compiled, inlined, unsigned
from maapo.optimizers.task import Floats, Indices, Rng

GAMMA = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mixed(z: np.uint64) -> np.int64:
    """The top 52 bits of SplitMix64's output for the state ``z``."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12))


@inlined
def uniform(rng: Rng) -> float:
    """U, strictly between 0 and 1."""
    rng[0] += GAMMA
    return (_mixed(rng[0]) + 0.5) * 2.0**-52


@compiled
def fill_uniform(rng: Rng, out: Floats) -> None:
    """The same draws as calling ``uniform`` for each entry, in a loop that vectorises."""
    state = rng[0]
    for i in range(out.size):
        state += GAMMA
        out.flat[i] = (_mixed(state) + 0.5) * 2.0**-52
    rng[0] = state


def streams(rng: Rng, count: int) -> Rng:
    """``count`` new states, one to a row, for draws that must not depend on their order."""
    states = np.random.SeedSequence(int(rng[0])).generate_state(count, np.uint64)
    return np.asarray(states, np.uint64).reshape(count, 1)


@inlined
def signed(rng: Rng) -> float:
    """U(−1, 1)."""
    return 2.0 * uniform(rng) - 1.0


@inlined
def below(rng: Rng, n: int) -> int:
    """One of 0 … n − 1."""
    rng[0] += GAMMA
    return ((_mixed(rng[0]) >> 20) * n) >> 32  # type: ignore[return-value]


@inlined
def other(rng: Rng, n: int, i: int) -> int:
    """One of 0 … n − 1, but not ``i``."""
    j = below(rng, n - 1)
    return j + (j >= i)


@inlined
def pick(rng: Rng, items: Indices, k: int) -> int:
    """Swap a random one of ``items[k:]`` to place ``k`` and return it.

    Calls with k = 0, 1, … sample without replacement, which is how masks are drawn.
    """
    j, k = unsigned(k + below(rng, len(items) - k)), unsigned(k)
    item = items[j]
    items[j] = items[k]
    items[k] = item
    return unsigned(item)


@compiled
def shuffle(rng: Rng, items: Indices) -> None:
    for k in range(len(items)):
        pick(rng, items, k)


@inlined
def normal(rng: Rng) -> float:
    """G, by Marsaglia's polar method. It is never 0."""
    while True:
        x, y = signed(rng), signed(rng)
        square = x * x + y * y
        if square < 1.0:
            return x * math.sqrt(-2.0 * math.log(square) / square)


def levy_scale(beta: float) -> float:
    """Mantegna's σ."""
    numerator = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    return (numerator / (math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2))) ** (1 / beta)


@inlined
def levy(rng: Rng, beta: float, sigma: float) -> float:
    """One Lévy step, by Mantegna's method."""
    return sigma * normal(rng) / abs(normal(rng)) ** (1.0 / beta)
