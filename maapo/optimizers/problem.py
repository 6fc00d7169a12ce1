"""Run an optimizer that is a plain function of a `Problem`, such as a user's or a library's."""

import contextlib
import contextvars
import random
import threading
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maapo._util.errors import MaapoError
from maapo.optimizers.description import Optimizer, real_numbers
from maapo.optimizers.task import Floats, Task


class BudgetSpent(BaseException):
    """Ends the function. Like `KeyboardInterrupt`, it passes through ``except Exception``."""


class Problem:
    """What an optimizer function is given. Call it to evaluate points; lower values are better.

    Attributes
    ----------
    lower, upper : arrays of ``dimensions`` numbers
        The box. A point outside it is clipped before it is evaluated.
    budget, evaluations : int
        How many evaluations are allowed, and how many are spent. One too many ends the run.
    population : int
        The population size that the other optimizers use.
    seed, rng : int, numpy.random.Generator
        The run's seed, and a generator made from it.
    start : n×d array
        Points that the caller suggests beginning with. There are none, except when refining.
    evaluated : array
        The last call's points as they were scored: clipped and, if they are thresholds, sorted.
    """

    def __init__(
        self, evaluate: Callable[[Floats], Floats], task: Task, seed: int, start: Floats
    ) -> None:
        self.lower, self.upper = task.lower.copy(), task.upper.copy()
        self.dimensions = task.dimensions
        self.population = task.population
        self.budget = task.population * task.iterations
        self.evaluations = 0
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self.start = start
        self.evaluated = start[:0]
        self._evaluate, self._task = evaluate, task

    def __call__(self, x: ArrayLike) -> Any:
        """Return the value of one point, or an array with the values of n×d points."""
        task, given = self._task, real_numbers("Points", x)
        if given.ndim not in (1, 2) or given.shape[-1] != task.dimensions:
            raise MaapoError(
                f"A point has {task.dimensions} coordinates, so an array of shape {given.shape} "
                "is neither one point nor a row for each point."
            )
        if np.isnan(given).any():
            raise MaapoError("A point has a coordinate that is NaN.")
        np.minimum(np.maximum(given, task.lower, out=given), task.upper, out=given)
        points = given.reshape(-1, task.dimensions)
        values, done = np.empty(len(points)), 0
        while done < len(points):
            part = self._evaluate(points[done:])
            values[done : done + len(part)] = part
            done += len(part)
            self.evaluations += len(part)
        self.evaluated = given
        return values if given.ndim == 2 else values.item()


class FunctionRun:
    """One call of an optimizer function, which can be paused between evaluations.

    A run that is never paused stays on the caller's thread. Any other has a thread of its own,
    which works only while the caller waits in `advance`.
    """

    def __init__(self, optimizer: Optimizer, task: Task, seed: int, start: Floats) -> None:
        self.ended = False
        self._optimizer = optimizer
        self._problem = Problem(self._evaluate_some, task, seed, start)
        self._population, self._budget = task.population, self._problem.budget
        self._spent = self._until = 0
        self._evaluate: Any = None
        self._error: BaseException | None = None
        self._thread: threading.Thread | None = None
        self._resumed, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        self._random_states: tuple[Any, Any] | None = None

    def advance(self, evaluate: Callable[[Floats], Floats], until: int) -> None:
        """Let the function spend evaluations up to number ``until``."""
        self._evaluate, self._until = evaluate, until
        try:
            with self._global_seeds() if self._optimizer.custom else contextlib.nullcontext():
                self._resume()
        except BaseException:  # Ctrl+C while waiting
            self.ended = True
            raise
        finally:
            self._evaluate = None  # so that a paused thread does not keep its search alive
        if self._error:
            raise self._error

    def close(self) -> None:
        """End the thread of a run that will not be resumed."""
        self.ended = True
        self._resumed.release()
        if self._thread and self._thread is not threading.current_thread():
            self._thread.join(timeout=1)

    def _resume(self) -> None:
        if self._thread:
            self._resumed.release()
        elif self._until == self._budget:
            self._call()
        else:
            in_context = contextvars.copy_context().run  # NumPy keeps its error settings there
            self._thread = threading.Thread(target=in_context, args=[self._call], daemon=True)
            self._thread.start()
        while not self._paused.acquire(timeout=0.2):  # on Windows, an endless wait ignores Ctrl+C
            pass

    def _call(self) -> None:
        name = self._optimizer.label
        try:
            self._optimizer.search(self._problem)
            if not self._spent and not self._error:
                self._error = MaapoError(
                    f"The optimizer {name} returned without evaluating a point. "
                    "It must call problem(x)."
                )
        except BudgetSpent:
            pass
        except (Exception, SystemExit) as error:
            if not self.ended:  # otherwise a library has only wrapped our own exception
                self._error = MaapoError(f"The optimizer {name} failed. {describe_error(error)}")
                self._error.__cause__ = error
        except BaseException as error:
            self._error = error
        finally:
            self.ended = True
            self._paused.release()

    def _evaluate_some(self, points: Floats) -> Floats:
        """Evaluate the first of ``points``: at most a population, and none past the pause."""
        if self._spent == self._until < self._budget and not self.ended:
            self._paused.release()
            self._resumed.acquire()
        if self.ended or self._spent == self._budget:
            self.ended = True
            raise BudgetSpent
        try:
            values = self._evaluate(points[: min(self._population, self._until - self._spent)])
        except BaseException as error:  # the objective's, which must reach the caller as it is
            self._error, self.ended = None if self.ended else error, True
            raise BudgetSpent from None
        self._spent += len(values)
        return values

    @contextlib.contextmanager
    def _global_seeds(self) -> Iterator[None]:
        """Give `random` and `numpy.random` this run's own states, then restore the caller's."""
        outer = _swap_random_states(self._random_states)
        if self._random_states is None:
            random.seed(self._problem.seed)
            np.random.seed(self._problem.seed % 2**32)
        try:
            yield
        finally:
            self._random_states = _swap_random_states(outer)


def _swap_random_states(new: tuple[Any, Any] | None) -> tuple[Any, Any]:
    old = random.getstate(), np.random.get_state()
    if new:
        random.setstate(new[0])
        np.random.set_state(new[1])
    return old


def describe_error(error: BaseException) -> str:
    """The message of an exception in a user's code, with the last line of it that ran."""
    text = str(error) if isinstance(error, MaapoError) else f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    files = [frame.filename for frame in frames if Path(frame.filename).parent != _PACKAGE]
    if not files:
        return f"{text.rstrip('.: ')}."
    frame = [frame for frame in frames if frame.filename == files[0]][-1]
    place = frame.name if files[0].startswith("<") else Path(files[0]).name  # a worker lacks files
    return f"{text.rstrip('.: ')} ({place}, line {frame.lineno})."


_PACKAGE = Path(__file__).parent
