"""Uniform random search: what an optimizer must beat in order to be doing anything."""

from maapo.optimizers.description import Optimizer
from maapo.optimizers.population import random_points
from maapo.optimizers.task import Steps, Task


def search(task: Task) -> Steps:
    while True:
        yield random_points(task)


OPTIMIZER = Optimizer(
    "random",
    "Random search",
    search,
    summary="Independent, uniformly random points: the baseline that any optimizer should beat.",
    citation="Brooks (1958), Operations Research 6, 244–251",
    confidence="The textbook method.",
    min_population=1,
    in_paper=False,
)
