"""Turn runs that were made elsewhere into a study of their own, or add them to one of ours."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.study.cec import Function
from maapo.study.design import Identity, Problem, RunResult, Study, StudyKind, Trial
from maapo.study.images import Comparison
from maapo.study.runs_file import Row, RunsFile
from maapo.study.specs import OptimizerSpec, find_spec, with_distinct_labels

if TYPE_CHECKING:
    from maapo.study.tables import Tables

MOST_OPTIMIZERS, MOST_PROBLEMS = 100, 1_000
MOST_LISTED = 8


class Imported(NamedTuple):
    """``study`` is ours with the imported optimizers added, if there is one of ours."""

    study: Study
    trials: list[Trial]
    notes: list[str]


def tables_of(
    imported: Imported,
    against: object = None,
    trials: Iterable[Trial] = (),
    comparison: Comparison | None = None,
) -> "Tables":
    """The tables of the imported runs together with ``trials`` of our own."""
    from maapo.study.rankings import Rankings  # slow to import, and not needed until now
    from maapo.study.tables import Tables

    rankings = Rankings(imported.study, [*trials, *imported.trials])
    return Tables(rankings, find_spec(imported.study.specs, against), comparison, imported.notes)


@dataclass(frozen=True)
class NamedProblem:
    """A problem of which only the name is known."""

    label: str
    searches = 0

    @property
    def key(self) -> str:
        return self.label

    caption = key

    @property
    def columns(self) -> dict[str, object]:
        return {"problem": self.label}

    def run(self, study: Study, spec: OptimizerSpec, seed: int) -> RunResult:
        raise MaapoError(f"{self.label} was imported, so it cannot be run.")


def import_alone(file: RunsFile, maximize: bool = False) -> Imported:
    """With no optimum known, a run's gap is its value, negated if higher is better."""
    kind = StudyKind("Imported runs", "value", "problem", maximize, 0.0, has_optimum=False)
    names = dict.fromkeys(row.problem for row in file.rows)
    if len(names) > MOST_PROBLEMS:
        raise MaapoError(f"{file.name} has more than {MOST_PROBLEMS:,} problems.")
    specs, runs = _specs(file, file.rows), {row.run for row in file.rows}
    problems = tuple(map(NamedProblem, names))
    study = Study(kind, problems, with_distinct_labels(specs.values()), len(runs), 1, 1, 0)
    trials = [
        _trial(row.problem, specs[row.optimizer], row.run, v, -v if maximize else v)
        for row in file.rows
        if (v := row.value) is not None
    ]
    return Imported(study, trials, [*file.notes, *_missing_runs(study, trials)])


def import_into(study: Study, file: RunsFile | None, comparison: Comparison | None) -> Imported:
    """Add a file's runs on the study's own problems. A comparison must have been solved."""
    if file is None:
        return Imported(study, [], [])
    problems = _match_problems(study, file)
    rows = [row for row in file.rows if row.problem in problems]
    specs, notes = _specs(file, rows), list(file.notes)
    if others := dict.fromkeys(row.problem for row in file.rows if row.problem not in problems):
        notes.append(f"Left out of {file.name}, as they are not in this study: {_listed(others)}.")
    optima = {
        name: comparison.exact(problem).score if comparison else _minimum(problem)
        for name, problem in problems.items()
    }
    scores = {row: row.value for row in rows if row.value is not None}
    if not comparison:
        below = any(value + row.rounding < optima[row.problem] for row, value in scores.items())
        are_errors = file.heading == "error" or (file.heading == "value" and below)
        meaning = "errors" if are_errors else "function values, which include each minimum"
        if file.heading == "value":
            notes.append(
                f"The values of {file.name} were read as {meaning}. To decide this yourself, "
                "name their column error or score."
            )
    shift = 1 if min(row.run for row in rows) == 0 else 0  # our runs are numbered from 1
    trials, rounded = [], 0
    for row, score in scores.items():
        optimum, rounding = optima[row.problem], row.rounding
        if comparison:
            gap, scale = optimum - score, abs(optimum) or 1.0
            tolerance = 1e-12 * max(scale, 1.0)
        elif are_errors:
            gap, score, scale, rounding = score, optimum + score, 1.0, 0.0
            tolerance = study.kind.resolution
        else:
            gap, scale, tolerance = score - optimum, 1.0, study.kind.resolution
        if gap < -max(rounding, tolerance):
            raise MaapoError(
                f"The value {row.value!r} on line {row.line} of {file.name} is better than the "
                f"optimum of {problems[row.problem].label}, whose score is {optimum!r}. Was the "
                "problem defined in the same way?"
            )
        rounded += tolerance <= abs(gap) <= rounding
        gap = 0.0 if gap < tolerance or gap <= rounding else gap / scale
        key = problems[row.problem].key
        trials.append(_trial(key, specs[row.optimizer], row.run + shift, score, gap))
    if rounded:
        notes.append(
            f"Counted as hits because they equal the optimum to the digits given: "
            f"{counted(rounded, 'imported run')}. Write 15 digits for a fair comparison."
        )
    study = replace(study, specs=with_distinct_labels([*study.specs, *specs.values()]))
    return Imported(study, trials, notes + _missing_runs(study, trials))


def _match_problems(study: Study, file: RunsFile) -> dict[str, Problem]:
    """Map the file's names to the study's problems, ignoring case and punctuation."""
    candidates: dict[str, set[Problem]] = defaultdict(set)
    for problem in study.problems:
        columns = problem.columns
        if isinstance(problem, Function):
            names = [problem.label, str(problem.number)]
        else:
            image, criterion, k = (columns[name] for name in ("image", "criterion", "k"))
            names = [problem.label, f"{image} {criterion} k {k}", f"{image}"]
        for name in names:
            candidates[_simplified(name)].add(problem)
    matches: dict[str, Problem] = {}
    for name in dict.fromkeys(row.problem for row in file.rows):
        if len(found := candidates[_simplified(name)]) == 1:
            (problem,) = found
            for other in (other for other, each in matches.items() if each is problem):
                raise MaapoError(f"{file.name} names one problem both {other} and {name}.")
            matches[name] = problem
    if not matches:
        raise MaapoError(
            f"No problem in {file.name} is one of this study's, which are: "
            f"{_listed(problem.label for problem in study.problems)}."
        )
    return matches


def _simplified(name: str) -> str:
    words = re.findall(r"\d+|[^\W\d_]+", name.casefold())
    return " ".join(word.lstrip("0") for word in words)


def _minimum(problem: Problem) -> float:
    assert isinstance(problem, Function)
    return problem.optimum


def _specs(file: RunsFile, rows: Sequence[Row]) -> Mapping[str, OptimizerSpec]:
    specs = {row.optimizer: OptimizerSpec(row.optimizer, imported=True) for row in rows}
    if len(specs) > MOST_OPTIMIZERS:
        raise MaapoError(f"{file.name} has more than {MOST_OPTIMIZERS} optimizers.")
    return specs


def _trial(problem: str, spec: OptimizerSpec, run: int, score: float, gap: float) -> Trial:
    return Trial(score, gap, None, 0, 0.0, (), (), Identity(problem, spec.key, run), 0)


def _missing_runs(study: Study, trials: Iterable[Trial]) -> list[str]:
    """Name each optimizer that lacks a run that another has on the same problem."""
    runs: dict[tuple[str, str], set[int]] = defaultdict(set)
    for trial in trials:
        runs[trial.identity[:2]].add(trial.identity.run)
    for spec in study.specs:
        if not spec.imported:
            runs |= {(p.key, spec.key): set(range(1, study.runs + 1)) for p in study.problems}
    expected = {
        p.key: set[int]().union(*(runs[p.key, spec.key] for spec in study.specs))
        for p in study.problems
    }
    notes = []
    for spec in study.specs:
        lacking = []
        for problem in study.problems:
            present = runs[problem.key, spec.key]
            if not present:
                lacking.append(f"every run on {problem.label}")
            elif missing := sorted(expected[problem.key] - present):
                noun = "run" if len(missing) == 1 else "runs"
                lacking.append(f"{noun} {_listed(map(str, missing))} on {problem.label}")
        if lacking:
            notes.append(f"{spec.label} lacks {_listed(lacking, '; ')}.")
    if notes:
        notes.append(
            "Means use all of an optimizer's runs. Tests pair the runs that both optimizers have, "
            "and ranks use the problems that all have."
        )
    sizes = {
        len(numbers): problem for problem in study.problems if (numbers := expected[problem.key])
    }
    if len(sizes) > 1:
        examples = (f"{size:,} on {problem.label}" for size, problem in sizes.items())
        notes.append(f"The problems have unequal numbers of runs: {_listed(examples)}.")
    return notes


def _listed(items: Iterable[str], separator: str = ", ") -> str:
    names = list(items)
    more = f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else ""
    return separator.join(names[:MOST_LISTED]) + more
