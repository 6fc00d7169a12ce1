"""A reconstruction of FPA, the five phases algorithm. These equations are not its authors'.

Neither the article nor its code was available. The authors' summary says only that members carry
labels, move by generating and overcoming, and learn from a member of their own label. All else is
a guess, chosen for coming nearest to the MAAPO paper's Table 6.
"""

from maapo._util.jit import inlined, monomorphic
from maapo.optimizers.description import Optimizer
from maapo.optimizers.draws import below, uniform
from maapo.optimizers.population import Population, clip, initialize, select
from maapo.optimizers.task import Rng, Steps, Task

PHASES = 5  # wood, fire, earth, metal, water: member i has the label i mod 5


def search(task: Task) -> Steps:
    population = _, X, F, Y, _, _ = yield from initialize(task)
    for _ in range(2, task.iterations + 1):
        propose(population)
        select(X, F, Y, (yield Y))


@monomorphic
def propose(population: Population) -> None:
    rng, X, F, Y, lower, upper = population
    N, D = X.shape
    for i in range(N):
        move = uniform(rng)
        if move < 0.25:  # generating: towards a member of the label before
            j, sign = labelled(rng, N, (i - 1) % PHASES), 1.0
        elif move < 0.5:  # overcoming: away from a member of the label before that
            j, sign = labelled(rng, N, (i - 2) % PHASES), -1.0
        else:  # learning: towards a better member of its own label, or away from a worse
            j = i
            while j == i:
                j = labelled(rng, N, i % PHASES)
            sign = 1.0 if F[j] < F[i] else -1.0
        for d in range(D):
            Y[i, d] = X[i, d] + sign * uniform(rng) * (X[j, d] - X[i, d])
    clip(rng, Y, lower, upper)


@inlined
def labelled(rng: Rng, N: int, label: int) -> int:
    return label + PHASES * below(rng, (N - label + PHASES - 1) // PHASES)


OPTIMIZER = Optimizer(
    "fpa",
    "FPA (reconstruction)",
    search,
    summary="A reconstruction of the five phases algorithm, in which five kinds of member "
    "interact.",
    citation="After Wang et al. (2023), as cited in the MAAPO paper",
    confidence="A reconstruction: neither the article nor its code was available, so the "
    "equations are not the authors'.",
    min_population=10,
    reconstruction=True,
)
