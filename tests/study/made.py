"""Small studies for the tests: real ones, and ones whose gaps are dictated."""

import numpy as np
from skimage import data

from maapo.core.image import Image
from maapo.parallel import open_executor
from maapo.pipeline.selection import select
from maapo.pipeline.settings import Settings
from maapo.study.cec import benchmark_study
from maapo.study.design import CHECKPOINTS, Identity, Trial
from maapo.study.images import Comparison
from maapo.study.rankings import Rankings
from maapo.study.runner import run_trials
from maapo.study.tables import Tables

SMALL = {"runs": 3, "population": 20, "evaluations": 600}


def picture(name="cat.png"):
    return Image(np.ascontiguousarray(data.chelsea()[::5, ::5]), name=name)


def comparison_of(*images, optimizers=("maapo", "de"), **options):
    selections = [select(image, Settings()) for image in images or [picture()]]
    return Comparison(selections, optimizers, **(SMALL | {"counts": [3]} | options))


def finish(comparison):
    study = comparison.study
    with open_executor(1) as executor:
        comparison.solve(executor)
        trials = list(run_trials(study, executor))
        list(comparison.measure(comparison.unmeasured(trials), executor))
    return Tables(Rankings(study, trials), study.specs[0], comparison)


def dictated(errors, **options):
    """Rankings from ``{optimizer: [the errors on F1, those on F2, ...]}``."""
    functions = range(1, max(map(len, errors.values())) + 1)
    study = benchmark_study(functions, errors, **options)
    trials = []
    for spec, per_function in zip(study.specs, errors.values(), strict=True):
        for problem, gaps in zip(study.problems, per_function, strict=False):
            for run, gap in enumerate(map(float, gaps), 1):
                identity = Identity(problem.key, spec.key, run)
                hit_at, curve = None if gap else 1000 * run, (gap,) * CHECKPOINTS
                score, spent = problem.optimum + gap, study.evaluations
                trials.append(Trial(score, gap, hit_at, spent, 0.1, curve, ((),), identity, 0))
    return Rankings(study, trials)


def outcomes(trials):
    """All but the time, which no two runs share."""
    return {trial.identity: vars(trial) | {"seconds": 0} for trial in trials}
