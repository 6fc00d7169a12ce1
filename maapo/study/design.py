"""The definition of a study, and the record of one run."""

import hashlib
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from maapo._util.errors import MaapoError, whole_number
from maapo.optimizers.driver import budget_of
from maapo.study.specs import OptimizerSpec

CHECKPOINTS = 50
MOST_RUNS = 10_000
CLOCK_TICK = 1 / 64 if sys.platform == "win32" else 0.0  # the step of the CPU clock, in seconds


class Identity(NamedTuple):
    """Which run: the keys of its problem and its optimizer, and its number, from 1."""

    problem: str
    optimizer: str
    run: int


@dataclass(frozen=True)
class RunResult:
    """The result of one optimizer on one problem."""

    score: float
    gap: float  # from the optimum; exactly 0 for a hit
    hit_at: int | None  # the evaluation that reached the optimum
    evaluations: int
    seconds: float  # see `cpu_seconds`
    curve: tuple[float, ...]  # the gap at each of the study's checkpoints
    solution: tuple[tuple[float, ...], ...]  # the thresholds of each band, or the one best point

    @property
    def imported(self) -> bool:
        """If so, only the score and the gap are known."""
        return not self.curve


@dataclass(frozen=True)
class Trial(RunResult):
    identity: Identity
    seed: int


@dataclass(frozen=True)
class StudyKind:
    """The wording and the precision of one kind of study."""

    title: str
    gap: str  # the name of the distance from the optimum
    problem: str  # the name of a problem
    maximise: bool
    resolution: float  # gaps are compared in steps of this size; 0 compares them exactly
    has_optimum: bool = True


class Problem(Protocol):
    @property
    def key(self) -> str:
        """Equal for two problems only if every run on them comes out the same."""

    @property
    def label(self) -> str: ...

    @property
    def caption(self) -> str:
        """The label, short enough for a table's cell."""

    @property
    def columns(self) -> dict[str, object]:
        """The columns that name the problem in the table of runs."""

    @property
    def searches(self) -> int:
        """How many searches one run takes, each with the whole budget."""

    def run(self, study: "Study", spec: OptimizerSpec, seed: int) -> RunResult: ...


@dataclass(frozen=True, eq=False)
class Study:
    """Every optimizer on every problem, ``runs`` times, with one population and one budget."""

    kind: StudyKind
    problems: tuple[Problem, ...]
    specs: tuple[OptimizerSpec, ...]
    runs: int
    population: int
    evaluations: int
    seed: int

    def __post_init__(self) -> None:
        if not self.problems:
            raise MaapoError(f"Choose at least one {self.kind.problem}.")
        if not self.specs:
            raise MaapoError("Choose at least one optimizer.")
        whole_number("runs", self.runs, 1, MOST_RUNS)
        whole_number("seed", self.seed, 0)
        for spec in self.specs:
            if not spec.imported:
                spec.optimizer.resolve(dict(spec.options), self.population)
        budget_of(self.evaluations, self.population)

    @property
    def size(self) -> int:
        """The number of runs to make in all."""
        return len(self.problems) * sum(not spec.imported for spec in self.specs) * self.runs

    @cached_property
    def checkpoints(self) -> np.ndarray:
        """The evaluations at which progress is recorded: closest at the start, where it is fast."""
        shares = np.linspace(0, 1, CHECKPOINTS) ** 1.5
        return np.rint(self.population + shares * (self.evaluations - self.population)).astype(int)

    @cached_property
    def captions(self) -> dict[str, str]:
        """By label. If shortening would make two problems look alike, none is shortened."""
        distinct = len({problem.caption for problem in self.problems}) == len(self.problems)
        return {p.label: p.caption if distinct else p.label for p in self.problems}

    def seed_of(self, identity: Identity) -> int:
        """A run's seed, small enough for a spreadsheet.

        The optimizers of a run share it. That makes their runs true pairs for the signed-rank test.
        """
        digest = hashlib.sha256(f"{self.seed} {identity.problem} {identity.run}".encode()).digest()
        return int.from_bytes(digest[:4], "big") >> 1

    def includes(self, identity: Identity) -> bool:
        problems, specs = self._keys
        spec = specs.get(identity.optimizer) if identity.problem in problems else None
        return spec is not None and (spec.imported or identity.run <= self.runs)

    @cached_property
    def _keys(self) -> tuple[set[str], dict[str, OptimizerSpec]]:
        return {problem.key for problem in self.problems}, {spec.key: spec for spec in self.specs}


def cpu_seconds(work: Callable[[], object]) -> float:
    """Do the work, and time it by the CPU, so that a busy machine does not count against it.

    Where the CPU clock is coarser than a short search, the elapsed time gives the finer digits.
    """
    began, cpu_began = time.perf_counter(), time.thread_time()
    work()
    return min(time.thread_time() - cpu_began + CLOCK_TICK, time.perf_counter() - began)


def best_at(checkpoints: np.ndarray, evaluations: np.ndarray, history: np.ndarray) -> np.ndarray:
    """A best-so-far ``history``, which changes at ``evaluations``, read at each checkpoint."""
    return history[np.maximum(np.searchsorted(evaluations, checkpoints, side="right") - 1, 0)]
