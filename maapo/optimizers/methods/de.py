"""DE, differential evolution with binomial crossover.

The MAAPO paper names no strategy. best/1 fits its Table 6; rand/1 is the textbook form. Guesses:
clipping, and that the whole population is replaced at once.
"""

from maapo._util.jit import monomorphic
from maapo.optimizers.description import Optimizer, Parameter
from maapo.optimizers.draws import below, other, uniform
from maapo.optimizers.population import Population, clip, initialize, select
from maapo.optimizers.task import Steps, Task


def search(task: Task, f: float, cr: float, strategy: str) -> Steps:
    population = _, X, F, Y, _, _ = yield from initialize(task)
    for _ in range(2, task.iterations + 1):
        propose(population, f, cr, strategy == "rand/1")
        select(X, F, Y, (yield Y))


@monomorphic
def propose(population: Population, f: float, cr: float, random_base: bool) -> None:
    rng, X, F, Y, lower, upper = population
    N, D = X.shape
    base = 0
    for i in range(N):
        base = i if F[i] < F[base] else base
    for i in range(N):
        r1 = r2 = other(rng, N, i)
        while r2 == r1:
            r2 = other(rng, N, i)
        if random_base:
            base = r1
            while base == r1 or base == r2:  # noqa: SIM109 (a tuple compiles slowly)
                base = other(rng, N, i)
        forced = below(rng, D)
        for d in range(D):
            donor, own = X[base, d] + f * (X[r1, d] - X[r2, d]), X[i, d]
            Y[i, d] = donor if (uniform(rng) < cr) | (d == forced) else own
    clip(rng, Y, lower, upper)


PARAMETERS = (
    Parameter(
        "f", "Scale factor (F)", default=0.7, low=0.0, high=2.0,
        help="How much of the difference between two members makes a step.",
    ),
    Parameter(
        "cr", "Crossover rate (CR)", default=0.1, low=0.0, high=1.0,
        help="The chance that a coordinate takes the step.",
    ),
    Parameter(
        "strategy", "Strategy", default="best/1", choices=("best/1", "rand/1"),
        help="best/1 fits the MAAPO paper; rand/1 is the textbook form.",
    ),
)  # fmt: skip
OPTIMIZER = Optimizer(
    "de",
    "DE",
    search,
    summary="Differential evolution: steps are scaled differences between members.",
    citation="Storn and Price (1997), Journal of Global Optimization 11, 341–359",
    confidence="The textbook method, in the variant that fits the MAAPO paper's Table 6.",
    min_population=4,
    parameters=PARAMETERS,
)
