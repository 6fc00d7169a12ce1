"""Running a study on an executor."""

from collections.abc import Container, Generator, Iterator
from contextlib import closing
from functools import partial

from maapo._util.errors import MaapoError
from maapo.parallel import Executor
from maapo.study.design import Identity, Study, Trial

# Short runs travel together, so that messages cost little beside the work.
TASK_EVALUATIONS = 300_000
MOST_RUNS_PER_TASK = 5

Task = tuple[int, int, tuple[int, ...]]  # a problem's index, a contender's index, run numbers


def conduct(
    study: Study, executor: Executor, finished: Container[Identity] = ()
) -> Generator[Trial, None, None]:
    """Yield each run that is not among ``finished``, as it ends."""
    with closing(executor.map(partial(_perform, study), _tasks(study, finished))) as outcomes:
        for outcome in outcomes:
            if outcome.error:
                problem, contender, _ = outcome.item
                where = f"{study.contenders[contender].label} on {study.problems[problem].label}"
                raise MaapoError(f"A run of {where} failed. {outcome.error}")
            yield from outcome.value


def _tasks(study: Study, finished: Container[Identity]) -> Iterator[Task]:
    """In rounds, so that a study that is stopped early has treated everyone alike."""
    cost = study.evaluations * max(problem.searches for problem in study.problems)
    step = min(max(TASK_EVALUATIONS // cost, 1), MOST_RUNS_PER_TASK)
    for first in range(1, study.runs + 1, step):
        numbers = range(first, min(first + step, study.runs + 1))
        for p, problem in enumerate(study.problems):
            for c, contender in enumerate(study.contenders):
                keys = problem.key, contender.key
                if runs := tuple(n for n in numbers if Identity(*keys, n) not in finished):
                    yield p, c, runs


def _perform(study: Study, task: Task) -> list[Trial]:
    problem, contender = study.problems[task[0]], study.contenders[task[1]]
    trials = []
    for run in task[2]:
        identity = Identity(problem.key, contender.key, run)
        seed = study.seed_of(identity)
        attempt = problem.attempt(study, contender, seed)
        trials.append(Trial(**vars(attempt), identity=identity, seed=seed))
    return trials
