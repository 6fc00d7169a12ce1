"""Ranks and tests for a study's finished runs, which may be any subset of its runs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from statistics import fmean

import numpy as np

from maapo.study.design import Problem, RunResult, Study, Trial
from maapo.study.specs import OptimizerSpec
from maapo.study.statistics import Friedman, SignedRank, friedman, holm, signed_rank


@dataclass(frozen=True)
class PairedTest:
    """One optimizer against another. A + means that the first is better."""

    result: SignedRank
    holm_p: float  # corrected over the family of tests that it belongs to

    @property
    def sign(self) -> str:
        return self.result.sign(self.result.p)

    @property
    def holm_sign(self) -> str:
        return self.result.sign(self.holm_p)


class Rankings:
    """``problems`` and ``specs`` are those of the study that have a finished run."""

    def __init__(self, study: Study, trials: Iterable[Trial]) -> None:
        self.study = study
        self.trials = sorted(
            (t for t in trials if study.includes(t.identity)), key=lambda t: t.identity
        )
        self._runs: dict[tuple[str, str], list[Trial]] = defaultdict(list)
        for trial in self.trials:
            self._runs[trial.identity[:2]].append(trial)
        self.problems = [p for p in study.problems if any(self.runs(c, p) for c in study.specs)]
        self.specs = [c for c in study.specs if self.runs(c)]
        self._tests: dict[tuple[OptimizerSpec, str], dict[OptimizerSpec, PairedTest]] = {}

    def runs(self, spec: OptimizerSpec, problem: Problem | None = None) -> list[Trial]:
        """An optimizer's runs on one problem, or on all, in order."""
        problems = self.study.problems if problem is None else [problem]
        key = spec.key
        return [trial for each in problems for trial in self._runs.get((each.key, key), ())]

    def only(self, problem: Problem) -> "Rankings":
        trials = (trial for c in self.specs for trial in self.runs(c, problem))
        return Rankings(replace(self.study, problems=(problem,)), trials)

    @cached_property
    def _blocks(self) -> np.ndarray:
        """A column for each of ``specs``, and a row of mean gaps for each problem that all have.

        On a single problem, the rows are the runs that all have.
        """
        if len(self.problems) == 1:
            return self._paired(self.problems[0], self.specs)
        rows = ([self.runs(c, problem) for c in self.specs] for problem in self.problems)
        return self._in_steps(np.array([[fmean(gaps(r)) for r in row] for row in rows if all(row)]))

    @cached_property
    def friedman(self) -> Friedman | None:
        """None if the optimizers have no problem or run in common."""
        return friedman(self._blocks) if self._blocks.size else None

    @cached_property
    def pairwise(self) -> dict[tuple[OptimizerSpec, OptimizerSpec], PairedTest]:
        """Every pair, the better ranked first, tested over the rows that `friedman` ranks."""
        columns = dict(zip(self.specs, self._blocks.T, strict=False))
        pairs = list(combinations(self.order, 2)) if self.friedman else []
        results = [signed_rank(columns[first], columns[second]) for first, second in pairs]
        tests = map(PairedTest, results, holm([result.p for result in results]))
        return dict(zip(pairs, tests, strict=True))

    def groups(self) -> list[list[OptimizerSpec]]:
        """The longest stretches of `order` in which no two optimizers differ significantly."""
        groups, reached = [], 0
        for start in range(len(self.order)):
            group = [self.order[start]]
            for spec in self.order[start + 1 :]:
                if any(self.pairwise[member, spec].holm_sign != "=" for member in group):
                    break
                group.append(spec)
            if len(group) > 1 and start + len(group) > reached:
                groups.append(group)
                reached = start + len(group)
        return groups

    def rank(self, spec: OptimizerSpec) -> float | None:
        return self.friedman.ranks[self.specs.index(spec)] if self.friedman else None

    @cached_property
    def order(self) -> list[OptimizerSpec]:
        """Best first: by average rank, then by how soon the optimum is reached."""
        return sorted(
            self.specs, key=lambda c: (self.rank(c) or 0, expected_evaluations(self.runs(c)))
        )

    def tests(self, first: OptimizerSpec, problem: Problem) -> dict[OptimizerSpec, PairedTest]:
        """``first`` against each other optimizer that has runs to pair with its own."""
        if (first, problem.key) not in self._tests:
            tables = {c: self._paired(problem, [first, c]) for c in self.specs if c != first}
            results = {c: signed_rank(*table.T) for c, table in tables.items() if table.size}
            corrected = holm([result.p for result in results.values()])
            self._tests[first, problem.key] = {
                c: PairedTest(results[c], p) for c, p in zip(results, corrected, strict=True)
            }
        return self._tests[first, problem.key]

    def tally(
        self, first: OptimizerSpec, second: OptimizerSpec, corrected: bool = False
    ) -> tuple[int, int, int]:
        """On how many problems ``first`` is better, not shown to differ, and worse."""
        tests = (self.tests(first, problem).get(second) for problem in self.problems)
        signs = [test.holm_sign if corrected else test.sign for test in tests if test]
        return signs.count("+"), signs.count("="), signs.count("−")

    def _paired(self, problem: Problem, specs: Sequence[OptimizerSpec]) -> np.ndarray:
        """Gaps with a column per optimizer and a row per run that all of them have finished."""
        columns = [{t.identity.run: t.gap for t in self.runs(c, problem)} for c in specs]
        shared = [run for run in columns[0] if all(run in column for column in columns)]
        return self._in_steps(np.array([[column[run] for column in columns] for run in shared]))

    def _in_steps(self, table: np.ndarray) -> np.ndarray:
        """Rounding noise must not break a tie between two runs that found the same point."""
        step = self.study.kind.resolution
        return np.rint(table / step) if step else table


def gaps(runs: Sequence[RunResult]) -> np.ndarray:
    return np.array([run.gap for run in runs])


def scores(runs: Sequence[RunResult]) -> np.ndarray:
    return np.array([run.score for run in runs])


def hit_rate(runs: Sequence[RunResult]) -> float:
    return sum(run.gap == 0 for run in runs) / len(runs)


def expected_evaluations(runs: Sequence[RunResult]) -> float:
    """Evaluations to the optimum when failed runs are restarted: all that was spent, per hit."""
    spent = sum(run.evaluations if run.hit_at is None else run.hit_at for run in runs)
    hits = sum(run.hit_at is not None for run in runs)
    return spent / hits if hits else math.inf


def deviation(values: np.ndarray) -> float | None:
    """The sample standard deviation."""
    return float(np.std(values - values[0], ddof=1)) if len(values) > 1 else None


def representative_run(runs: Sequence[Trial], best: bool = False) -> Trial:
    """The median run (of two in the middle, the better), or the best."""
    ordered = sorted(runs, key=lambda run: (run.gap, run.hit_at or 0))
    return ordered[0 if best else (len(ordered) - 1) // 2]
