"""Table 6 of the MAAPO paper, and whether our figures agree with it.

``table6.csv`` holds the published figures: the mean and standard deviation of the error of 13
optimizers on the CEC2017 functions. See `CREDIT`.
"""

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from maapo.study.cec import Function
from maapo.study.design import Problem, Study
from maapo.study.rankings import Rankings, deviation, gaps
from maapo.study.specs import OptimizerSpec

CREDIT = "Table 6 of Wang, Snášel, Mirjalili and Pan, Artificial Intelligence Review 58, 324 (2025)"
RUNS, DIMENSIONS, POPULATION, EVALUATIONS = 51, 10, 100, 100_000
SETTINGS = f"{DIMENSIONS} dimensions, a population of {POPULATION} and {EVALUATIONS:,} evaluations"


@dataclass(frozen=True)
class Cell:
    mean: float
    deviation: float
    runs: int


@dataclass(frozen=True)
class PaperComparison:
    function: Function
    spec: OptimizerSpec
    ours: Cell
    published: Cell

    @property
    def agrees(self) -> bool:
        """Whether the means are within two standard errors, plus the rounding of the table."""
        cells = self.ours, self.published
        error = math.sqrt(sum(cell.deviation**2 / cell.runs for cell in cells))
        mean = self.published.mean
        rounding = 0.005 * 10 ** math.floor(math.log10(mean)) if mean else 0  # of three digits
        return abs(self.ours.mean - mean) <= 2 * error + rounding


@cache
def table6() -> dict[tuple[int, str], Cell]:
    """The published cells, by function number and optimizer."""
    lines = files("maapo.study").joinpath("table6.csv").read_text("utf-8").splitlines()
    return {
        (int(row["function"]), row["optimizer"]): Cell(
            float(row["mean_error"]), float(row["std_error"]), RUNS
        )
        for row in csv.DictReader(lines)
    }


def has_paper_settings(study: Study) -> bool:
    """The number of runs may differ: it only widens the sampling error."""
    return (study.population, study.evaluations) == (POPULATION, EVALUATIONS) and all(
        isinstance(problem, Function) and problem == Function(problem.number, DIMENSIONS)
        for problem in study.problems
    )


def published_cell(study: Study, problem: Problem, spec: OptimizerSpec) -> Cell | None:
    if isinstance(problem, Function) and has_paper_settings(study):
        return table6().get((problem.number, spec.key))
    return None


def compare_with_paper(rankings: Rankings) -> Iterator[PaperComparison]:
    """Each of our cells that has a published counterpart and at least two runs."""
    if not has_paper_settings(rankings.study):
        return
    for problem in rankings.problems:
        assert isinstance(problem, Function)
        for spec in rankings.specs:
            errors = gaps(rankings.runs(spec, problem))
            published = table6().get((problem.number, spec.key))
            if published and (spread := deviation(errors)) is not None:
                ours = Cell(float(errors.mean()), spread, len(errors))
                yield PaperComparison(problem, spec, ours, published)
