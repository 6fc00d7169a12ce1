"""The one driver. It owns the budget, the seed, the best so far, the history and the clock."""

import math
import weakref
from array import array
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maapo._util import limits
from maapo._util.errors import MaapoError, whole_number
from maapo.optimizers.custom import find_optimizer
from maapo.optimizers.description import Optimizer, real_numbers
from maapo.optimizers.problem import FunctionRun
from maapo.optimizers.task import Floats, Indices, Task


@dataclass(frozen=True, eq=False)
class Run:
    """A search as it stands, or as it ended.

    Attributes
    ----------
    x, value
        The best point evaluated, and its value. NaN counts as infinity.
    evaluations
        How many were spent.
    history, history_evaluations
        The best value so far and the evaluation, counted from 1, that gave it: one entry for each
        improvement, and a last one at the last evaluation.
    trace
        What the optimizer measured at the start of each iteration, with the ``evaluations`` spent
        by then. MAAPO records ``mvol`` and ``membranes``.
    seconds
        Time spent searching, without compiling, callbacks or pauses.
    stopped
        Whether part of the budget is unspent.
    optimizer, seed, population, options
        The settings, with defaults filled in.
    """

    x: Floats
    value: float
    evaluations: int
    history: Floats = field(repr=False)
    history_evaluations: Indices = field(repr=False)
    trace: dict[str, np.ndarray] = field(repr=False)
    seconds: float
    stopped: bool
    optimizer: str
    seed: int
    population: int
    options: dict[str, Any]


class Search:
    """One run of one optimizer, advanced in as many steps as its caller likes.

    ``objective`` maps C-contiguous n×D float64 candidates to a new array of n float64 values, to
    be minimised. It may reorder the coordinates of each row in place, if they share their bounds.
    ``start`` holds points that replace the first members of the initial population.
    """

    def __init__(
        self,
        objective: Callable[[Floats], Floats],
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        optimizer: object = "maapo",
        seed: int = 0,
        population: int = 100,
        evaluations: int = 100_000,
        options: Mapping[str, Any] | None = None,
        start: ArrayLike | None = None,
    ) -> None:
        self.optimizer = find_optimizer(optimizer)
        self.options = self.optimizer.resolve(options, population)
        self.population = int(population)
        self.seed = whole_number("seed", seed, 0)
        self.budget = budget_of(evaluations, self.population)
        self.evaluations = 0
        lower, upper = _box(lower, upper)
        first = _starting_points(start, lower, upper, self.population)

        self._objective = objective
        self._task = _task(lower, upper, self.population, self.budget, self.seed)
        self._function: FunctionRun | None = None
        if self.optimizer.takes_problem:
            self._function = FunctionRun(self.optimizer, self._task, self.seed, first)
            weakref.finalize(self, self._function.close).atexit = False
        else:
            _compile(self.optimizer)
            self._steps = self.optimizer.search(self._task, **self.options)
            self._candidates = next(self._steps)
            self._candidates[: len(first)] = first
        self._value = math.nan  # until the first evaluation, which always enters the history
        self._history = array("d")
        self._history_evaluations = array("q")
        self._seconds = 0.0

    @property
    def finished(self) -> bool:
        return self.evaluations == self.budget or bool(self._function and self._function.ended)

    def advance(self, until: int | None = None) -> None:
        """Search until at least ``until`` evaluations are spent, or to the end of the budget."""
        until = self.budget if until is None else min(max(until, 1), self.budget)
        began = perf_counter()
        if self._function is None:
            while self.evaluations < until:
                values = self._evaluate(self._candidates)
                if self.evaluations < self.budget:
                    self._candidates = self._steps.send(values)
        elif self.evaluations < until and not self.finished:
            self._function.advance(self._evaluate, until)
        self._seconds += perf_counter() - began

    def _evaluate(self, candidates: Floats) -> Floats:
        values, count = np.ascontiguousarray(self._objective(candidates), float), len(candidates)
        if len(values) != count:
            raise MaapoError(f"The objective gave {len(values)} values for {count} points.")
        if not values.item(values.argmin()) >= self._value:  # argmin finds a NaN too
            self._record(candidates, values)
        self.evaluations += count
        return values

    def _record(self, candidates: Floats, values: Floats) -> None:
        """Turn NaN into infinity, and enter each improvement in the history."""
        np.fmin(values, math.inf, out=values)
        better = range(len(values)) if not self._history else (values < self._value).nonzero()[0]
        for i in better:
            if not values[i] >= self._value:
                self._value = float(values[i])
                self._task.best[:] = candidates[i]
                self._history.append(self._value)
                self._history_evaluations.append(self.evaluations + int(i) + 1)

    def snapshot(self) -> Run:
        """The run so far. Later steps do not change it."""
        if not self.evaluations:
            raise RuntimeError("Nothing has been evaluated yet: call advance first.")
        history, at = self._history[:], self._history_evaluations[:]
        if at[-1] < self.evaluations:
            history.append(self._value)
            at.append(self.evaluations)
        done = self.evaluations // self.population - 1
        return Run(
            x=self._task.best.copy(),
            value=self._value,
            evaluations=self.evaluations,
            history=np.array(history),
            history_evaluations=np.array(at, dtype=np.int64),
            trace={name: series[:done] for name, series in self._task.trace.items()},
            seconds=self._seconds,
            stopped=self.evaluations < self.budget,
            optimizer=self.optimizer.name,
            seed=self.seed,
            population=self.population,
            options=dict(self.options),
        )


def budget_of(evaluations: int, population: int) -> int:
    """What every optimizer spends: the most whole populations that ``evaluations`` allows."""
    evaluations = whole_number("evaluations", evaluations, 1)
    limits.EVALUATIONS.check(evaluations, f"The budget is {evaluations:,} evaluations")
    if evaluations < population:
        raise MaapoError(
            f"A budget of {evaluations:,} evaluations cannot cover a population of {population:,} "
            "even once. Raise the budget or lower the population."
        )
    return evaluations - evaluations % population


def _box(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    low, high = real_numbers("lower", lower), real_numbers("upper", upper)
    shapes = {bound.shape for bound in (low, high) if bound.ndim} or {(1,)}
    shape = shapes.pop()
    if shapes or len(shape) != 1 or shape == (0,):
        raise MaapoError(
            "lower and upper must each hold one number per coordinate, "
            f"but their shapes are {low.shape} and {high.shape}."
        )
    low, high = np.full(shape, low), np.full(shape, high)
    with np.errstate(over="ignore", invalid="ignore"):
        width = high - low
    if not np.isfinite(width).all():
        raise MaapoError("lower, upper and the distance between them must be finite.")
    if width.min() < 0:
        d = width.argmin()
        raise MaapoError(f"lower[{d}] is {low[d]:g}, which is above upper[{d}], {high[d]:g}.")
    return low, high


def _starting_points(start: ArrayLike | None, lower: Floats, upper: Floats, most: int) -> Floats:
    if start is None:
        return np.empty((0, len(lower)))
    points = np.atleast_2d(real_numbers("start", start))
    if points.shape[1:] != lower.shape or len(points) > most:
        raise MaapoError(
            f"start must hold at most {most:,} points of {len(lower):,} coordinates, "
            f"but its shape is {points.shape}."
        )
    if not ((lower <= points) & (points <= upper)).all():
        raise MaapoError("Every point of start must lie between lower and upper.")
    return points


def _task(lower: Floats, upper: Floats, population: int, budget: int, seed: int) -> Task:
    rng = np.asarray(np.random.SeedSequence(seed).generate_state(1, np.uint64), np.uint64)
    return Task(lower, upper, population, budget // population, rng, best=lower.copy())


@cache
def _compile(optimizer: Optimizer) -> None:
    """Make a tiny run, so that a real run's time excludes compiling and loading kernels."""
    population = optimizer.min_population
    task = _task(np.zeros(2), np.ones(2), population, 20 * population, seed=0)
    steps = optimizer.search(task, **{each.name: each.default for each in optimizer.parameters})
    candidates = next(steps)
    for _ in range(15):
        candidates = steps.send(np.ones(len(candidates)))
