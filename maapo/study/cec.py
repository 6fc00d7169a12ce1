"""The CEC2017 and CEC2022 functions, from minionpy, which wraps the competitions' code.

CEC2017 has its original numbering: 30 functions, F2 included. Every box is [-100, 100].
"""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from maapo._util.errors import MaapoError, choice, whole_number
from maapo._util.minion import import_minionpy
from maapo.optimizers import Search
from maapo.study.design import RunResult, Study, StudyKind, best_at, cpu_seconds
from maapo.study.specs import OptimizerSpec, parse_specs

SOLVED = 1e-8  # the suite counts a smaller error as 0
BOUND = 100.0


@dataclass(frozen=True)
class Suite:
    label: str
    minima: tuple[int, ...]  # of F1, F2 and so on
    dimensions: tuple[int, ...]
    families: str

    @property
    def functions(self) -> range:
        return range(1, len(self.minima) + 1)


SUITES = {
    "cec2017": Suite(
        "CEC2017",
        tuple(range(100, 3001, 100)),
        (10, 30, 50, 100),
        "F1 to F3 are unimodal, F4 to F10 multimodal, F11 to F20 hybrid, the rest compositions.",
    ),
    "cec2022": Suite(
        "CEC2022",
        (300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700),
        (10, 20),
        "F1 is unimodal, F2 to F5 multimodal, F6 to F8 hybrid, the rest compositions.",
    ),
}

# The competition's code keeps the current function's data in globals, and reads its files again
# whenever the function changes. Threads, as on a Dask worker, therefore lock it for a whole run.
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Function:
    number: int
    dimensions: int
    suite: str = "cec2017"
    searches = 1

    @property
    def key(self) -> str:
        return f"{self.suite} F{self.number} D{self.dimensions}"

    @property
    def label(self) -> str:
        return f"F{self.number}"

    @property
    def caption(self) -> str:
        return self.label

    @property
    def columns(self) -> dict[str, object]:
        return {"function": self.number, "dimensions": self.dimensions}

    @property
    def optimum(self) -> float:
        return float(SUITES[self.suite].minima[self.number - 1])

    def objective(self) -> Callable[[np.ndarray], np.ndarray]:
        """The raw value, bias included: APO, MAAPO and SGA use ratios of values."""
        label = SUITES[self.suite].label
        function = getattr(require_suite(label), f"{label}Functions")(self.number, self.dimensions)
        return lambda points: np.array(function(points.tolist()))  # twice as fast as from an array

    def run(self, study: Study, spec: OptimizerSpec, seed: int) -> RunResult:
        upper = np.full(self.dimensions, BOUND)
        with _LOCK:
            search = Search(
                self.objective(),
                -upper,
                upper,
                optimizer=spec.optimizer,
                seed=seed,
                population=study.population,
                evaluations=study.evaluations,
                options=dict(spec.options),
            )
            seconds = cpu_seconds(search.advance)
        run = search.snapshot()
        errors = run.history - self.optimum
        errors[errors < SOLVED] = 0.0
        hits = run.history_evaluations[errors == 0]
        return RunResult(
            score=float(run.value),
            gap=float(errors[-1]),
            hit_at=int(hits[0]) if hits.size else None,
            evaluations=int(run.evaluations),
            seconds=seconds,
            curve=tuple(best_at(study.checkpoints, run.history_evaluations, errors).tolist()),
            solution=(tuple(run.x.tolist()),),
        )


def require_suite(label: str = "CEC") -> ModuleType:
    return import_minionpy(f"The {label} benchmark")


def benchmark_study(
    functions: Iterable[int] | None,
    optimizers: Iterable[object],
    *,
    suite: str = "cec2017",
    dimensions: int = 10,
    runs: int = 51,
    population: int = 100,
    evaluations: int = 100_000,
    seed: int = 0,
) -> Study:
    """The defaults are the settings of the MAAPO paper."""
    chosen = choice("suite", suite, SUITES)
    require_suite(chosen.label)
    if dimensions not in chosen.dimensions:
        *smaller, largest = chosen.dimensions
        raise MaapoError(
            f"{chosen.label} is defined in {', '.join(map(str, smaller))} or {largest} dimensions, "
            f"not {dimensions!r}."
        )
    wanted = chosen.functions if functions is None else functions
    numbers = {whole_number("A function's number", n, 1, len(chosen.minima)) for n in wanted}
    problems = tuple(Function(n, int(dimensions), chosen.label.lower()) for n in sorted(numbers))
    kind = StudyKind(f"{chosen.label} benchmark", "error", "function", False, SOLVED)
    return Study(kind, problems, parse_specs(optimizers), runs, population, evaluations, seed)
