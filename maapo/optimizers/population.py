"""Steps that optimizers share. X holds the members, F their values, and Y their candidates."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from maapo._util.jit import compiled, inlined
from maapo.optimizers.draws import fill_uniform, uniform
from maapo.optimizers.task import Floats, Indices, Rng, Task


class Population(NamedTuple):
    """What a kernel needs in order to propose candidates."""

    rng: Rng
    X: Floats
    F: Floats
    Y: Floats
    lower: Floats
    upper: Floats


def initialize(task: Task) -> Generator[Floats, Floats, Population]:
    """Evaluate a uniformly random population. Use it with ``yield from``."""
    X = random_points(task)
    F = yield X
    return Population(task.rng, X, F, np.empty_like(X), task.lower, task.upper)


def uniforms(task: Task) -> Floats:
    """N×D draws of U."""
    draws = np.empty((task.population, task.dimensions))
    fill_uniform(task.rng, draws)
    return draws


def random_points(task: Task, shares: Floats | None = None) -> Floats:
    """A population at these shares of the box's width, which are uniform unless given."""
    shares = uniforms(task) if shares is None else shares
    return np.minimum(task.lower + shares * (task.upper - task.lower), task.upper)


@inlined
def random_coordinate(rng: Rng, low: float, high: float) -> float:
    value = low + uniform(rng) * (high - low)
    return value if value < high else high


@inlined
def clipped(rng: Rng, value: float, low: float, high: float) -> float:
    if not math.isfinite(value):  # guard: an overflow is redrawn
        return random_coordinate(rng, low, high)
    value = value if value > low else low
    return value if value < high else high


@inlined
def halfway(rng: Rng, value: float, parent: float, low: float, high: float) -> float:
    """The midpoint rule: a coordinate that leaves the box goes halfway to the bound it crossed."""
    if low <= value <= high:
        return value
    return parent + 0.5 * (clipped(rng, value, low, high) - parent)


@compiled
def clip(rng: Rng, Y: Floats, lower: Floats, upper: Floats) -> None:
    for i in range(len(Y)):
        for d in range(len(lower)):
            if not lower[d] < Y[i, d] < upper[d]:
                Y[i, d] = clipped(rng, Y[i, d], lower[d], upper[d])


@inlined
def copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@compiled
def select(X: Floats, F: Floats, Y: Floats, values: Floats) -> None:
    """Greedy selection: a candidate replaces its parent only if it is strictly better."""
    for i in range(len(X)):
        if values[i] < F[i]:
            F[i] = values[i]
            for d in range(X.shape[1]):
                X[i, d] = Y[i, d]


@compiled
def rank(members: Indices, F: Floats) -> None:
    """Sort ``members``, best first, by insertion: stable, and quick as few ranks change."""
    for k in range(1, len(members)):
        member = members[k]
        while k > 0 and F[members[k - 1]] > F[member]:
            members[k] = members[k - 1]
            k -= 1
        members[k] = member


@inlined
def squared_distance(a: Floats, b: Floats) -> float:
    total = 0.0
    for d in range(len(a)):
        total += (a[d] - b[d]) * (a[d] - b[d])
    return total


@compiled
def centre(X: Floats, members: Indices, mean: Floats) -> None:
    """Set ``mean`` to the mean position of ``members``."""
    for d in range(len(mean)):
        total = 0.0
        for member in members:
            total += X[member, d]
        mean[d] = total / len(members)


@inlined
def gather(labels: Indices, label: int, members: Indices) -> int:
    """Put those that carry ``label`` at the front of ``members``, and count them."""
    count = 0
    for i in range(len(labels)):
        members[count] = i
        count += labels[i] == label
    return count
