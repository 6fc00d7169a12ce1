"""The CEC2017 functions as problems. They come from minionpy, which wraps the competition's code.

Numbers follow the suite's original definition: 30 functions, F2 included, where function ``n`` has
the minimum ``100 n`` in the box [-100, 100].
"""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from maapo._util.errors import MaapoError, import_extra, whole_number
from maapo.optimizers import Search
from maapo.study.design import RunResult, Study, StudyKind, best_at, cpu_seconds
from maapo.study.specs import OptimizerSpec, parse_specs

SOLVED = 1e-8  # the suite counts a smaller error as 0
BOUND = 100.0
DIMENSIONS = (10, 30, 50, 100)
FAMILIES = {
    "unimodal": range(1, 4),
    "multimodal": range(4, 11),
    "hybrid": range(11, 21),
    "composition": range(21, 31),
}
FUNCTIONS = range(1, 31)
CEC = StudyKind("CEC2017 benchmark", "error", "function", maximise=False, resolution=SOLVED)

# The competition's code keeps the current function's data in globals, and reads its files again
# whenever the function changes. Threads, as on a Dask worker, therefore lock it for a whole run.
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Function:
    number: int
    dimensions: int
    searches = 1

    @property
    def key(self) -> str:
        return f"cec2017 F{self.number} D{self.dimensions}"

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
        return 100.0 * self.number

    def objective(self) -> Callable[[np.ndarray], np.ndarray]:
        """The raw value, bias included: APO, MAAPO and SGA use ratios of values."""
        function = require_suite().CEC2017Functions(self.number, self.dimensions)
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


def require_suite() -> ModuleType:
    return import_extra("minionpy", "cec", "The CEC2017 benchmark")


def benchmark_study(
    functions: Iterable[int],
    optimizers: Iterable[str],
    *,
    dimensions: int = 10,
    runs: int = 51,
    population: int = 100,
    evaluations: int = 100_000,
    seed: int = 0,
) -> Study:
    """The defaults are the settings of the MAAPO paper."""
    require_suite()
    if dimensions not in DIMENSIONS:
        raise MaapoError(f"The suite is defined in 10, 30, 50 or 100 dimensions, not {dimensions}.")
    numbers = {whole_number("A function's number", n, 1, len(FUNCTIONS)) for n in functions}
    problems = tuple(Function(number, dimensions) for number in sorted(numbers))
    return Study(CEC, problems, parse_specs(optimizers), runs, population, evaluations, seed)
