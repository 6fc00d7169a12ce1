"""MAAPO followed by iterated local search. This is our extension, not the paper's.

A *move* shifts a run of consecutive coordinates by a few levels, a level being 1/254 of the box as
it is for thresholds. Each coordinate works through the list of moves that start at it, smallest
first, and begins again when it or a neighbour changes. When no move is left, the best point is
perturbed, and the descent is repeated around the change.
"""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from maapo._util.jit import inlined, monomorphic
from maapo.optimizers.draws import below, uniform
from maapo.optimizers.methods import maapo
from maapo.optimizers.population import clip, copy
from maapo.optimizers.task import Floats, Indices, Rng, Steps, Task

LEVELS = 254
SHIFTS = (-1, 1, -2, 2, -3, 3, -4, 4)
BATCH = 10  # candidates evaluated together, of which the best is taken
FIRST_MOVES = 16  # what a coordinate tries until the point is better than the best local optimum
RELOCATIONS = 0.9  # the share of perturbations that relocate a coordinate
FINE_SHARE = 0.05  # of the budget, for steps smaller than a level, which deep data needs


class Descent(NamedTuple):
    rng: Rng
    lower: Floats
    upper: Floats
    moves: Indices  # a row for each: the offset of the run's other end, and the shift
    tried: Indices  # how many moves each coordinate has tried
    x: Floats  # the current point
    Y: Floats  # the candidates
    ends: Indices  # for each candidate, the first and last coordinates that it changes


def search(task: Task, **options: Any) -> Steps:
    N, D, budget = task.population, task.dimensions, task.population * task.iterations
    first = replace(task, iterations=max(task.iterations // 5, 1))
    steps, spent, value = maapo.search(first, **options), N * first.iterations, np.inf
    values: Any = None
    for _ in range(first.iterations):
        values = yield steps.send(values)
        value = min(value, values.min())

    moves = sorted(product(range(1 - D, D), SHIFTS), key=lambda m: (abs(m[0]) + 1) * m[1] ** 2)
    x, Y, tried = task.best.copy(), np.empty((BATCH, D)), np.zeros(D, np.int64)
    ends = np.empty((BATCH, 2), np.int64)
    descent = Descent(task.rng, task.lower, task.upper, np.array(moves), tried, x, Y, ends)
    local_optimum, step = np.inf, 1 / LEVELS
    while True:
        room = min(BATCH, N - spent % N)  # batches add up to whole populations
        limit = len(moves) if value < local_optimum else min(FIRST_MOVES, len(moves))
        count = 0 if value == local_optimum else propose(descent, limit, step, room)
        if not count:
            local_optimum = min(value, local_optimum)
            x[:] = task.best
            if spent >= (1 - FINE_SHARE) * budget:
                step, tried[:] = step / 2, 0
                count = propose(descent, FIRST_MOVES // 2, step, room)
            else:
                tried[:] = len(moves)
                count = perturb(descent, step, room)
            value = np.inf  # the best of this batch is taken, even if it is worse
        value = accept(descent, (yield Y[:count]), value)
        spent += count


@monomorphic
def propose(descent: Descent, limit: int, step: float, room: int) -> int:
    """Make up to ``room`` candidates from untried moves, and count them."""
    rng, lower, upper, moves, tried, x, Y, ends = descent
    count = 0
    while count < room:
        d = 0
        for i in range(len(x)):
            d = i if tried[i] < tried[d] else d
        if tried[d] >= limit:
            break
        other, shift = d + moves[tried[d], 0], moves[tried[d], 1]
        tried[d] += 1
        if 0 <= other < len(x):
            copy(x, Y[count])
            shift_run(Y[count], d, other, shift * step, lower, upper)
            ends[count, 0], ends[count, 1] = d, other
            count += 1
    clip(rng, Y[:count], lower, upper)
    return count


@monomorphic
def perturb(descent: Descent, step: float, count: int) -> int:
    """Make candidates that each relocate one coordinate, or each shift a run by 2 to 8 levels."""
    rng, lower, upper, _, _, x, Y, ends = descent
    relocating = uniform(rng) < RELOCATIONS
    for row in range(count):
        y, a, b = Y[row], below(rng, len(x)), below(rng, len(x))
        copy(x, y)
        if relocating:  # remove coordinate a, and put a new one between its neighbours at place b
            for d in range(a, b):
                y[d] = y[d + 1]
            for d in range(a, b, -1):
                y[d] = y[d - 1]
            low, high = y[b - 1] if b else lower[b], y[b + 1] if b + 1 < len(x) else upper[b]
            y[b] = low + uniform(rng) * (high - low)
        else:
            shift = (2 + below(rng, 7)) * (2 * below(rng, 2) - 1)
            shift_run(y, a, b, shift * step, lower, upper)
        ends[row, 0], ends[row, 1] = a, b
    clip(rng, Y[:count], lower, upper)
    return count


@inlined
def shift_run(y: Floats, a: int, b: int, share: float, lower: Floats, upper: Floats) -> None:
    for d in range(min(a, b), max(a, b) + 1):
        y[d] += share * (upper[d] - lower[d])


@monomorphic
def accept(descent: Descent, values: Floats, value: float) -> float:
    """Move to the best candidate if it is better than ``value``. Return the new value."""
    row = 0
    for i in range(len(values)):
        row = i if values[i] < values[row] else row
    if values[row] >= value:
        return value
    copy(descent.Y[row], descent.x)
    for end in descent.ends[row]:
        for d in range(max(end - 1, 0), min(end + 2, len(descent.x))):
            descent.tried[d] = 0
    return values[row]


OPTIMIZER = replace(
    maapo.OPTIMIZER,
    name="maapo-ls",
    label="MAAPO-LS (our extension)",
    search=search,
    summary="MAAPO for a fifth of the budget, then iterated local search on the thresholds.",
    citation="Our extension of Wang, Snášel, Mirjalili and Pan (2025)",
    confidence="It is not in the paper.",
    in_paper=False,
)
