"""Running a study on an executor."""

from collections.abc import Container, Generator, Iterator, MutableMapping
from contextlib import closing
from functools import partial

from maapo._util.errors import MaapoError
from maapo.parallel import Executor
from maapo.study.design import Identity, Study, Trial

# Short runs are sent in one task, so that messages cost little beside the work.
TASK_EVALUATIONS = 300_000
MOST_RUNS_PER_TASK = 5

Task = tuple[int, int, tuple[int, ...]]  # a problem's index, an optimizer's index, run numbers


def run_trials(
    study: Study,
    executor: Executor,
    finished: Container[Identity] = (),
    failures: MutableMapping[Identity, str] | None = None,
) -> Generator[Trial, None, None]:
    """Yield each run that is not among ``finished``, as it ends.

    A failed run of a user's function is entered in ``failures``. Any other failure ends the study.
    """
    with closing(executor.map(partial(_run_task, study), _tasks(study, finished))) as outcomes:
        for outcome in outcomes:
            problem, spec = study.problems[outcome.item[0]], study.specs[outcome.item[1]]
            if not outcome.error:
                yield from outcome.value
            elif spec.custom and failures is not None:
                failures[Identity(problem.key, spec.key, outcome.item[2][0])] = outcome.error
            else:
                where = f"{spec.label} on {problem.label}"
                raise MaapoError(f"A run of {where} failed. {outcome.error}")


def _tasks(study: Study, finished: Container[Identity]) -> Iterator[Task]:
    """In rounds, so that a study that is stopped early has equally many runs of each optimizer."""
    cost = study.evaluations * max(problem.searches for problem in study.problems)
    step = min(max(TASK_EVALUATIONS // cost, 1), MOST_RUNS_PER_TASK)
    for first in range(1, study.runs + 1, step):
        numbers = range(first, min(first + step, study.runs + 1))
        for p, problem in enumerate(study.problems):
            for s, spec in enumerate(study.specs):
                runs = [n for n in numbers if Identity(problem.key, spec.key, n) not in finished]
                if spec.custom:  # one at a time, so that a failure loses no other run
                    yield from ((p, s, (run,)) for run in runs)
                elif runs:
                    yield p, s, tuple(runs)


def _run_task(study: Study, task: Task) -> list[Trial]:
    problem, spec = study.problems[task[0]], study.specs[task[1]]
    trials = []
    for run in task[2]:
        identity = Identity(problem.key, spec.key, run)
        seed = study.seed_of(identity)
        result = problem.run(study, spec, seed)
        trials.append(Trial(**vars(result), identity=identity, seed=seed))
    return trials
