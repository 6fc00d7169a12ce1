"""The variants of the MAAPO paper's Tables 2 and 5, each with one of MAAPO's two ideas."""

from dataclasses import replace
from functools import partial

from maapo.optimizers.description import Parameter
from maapo.optimizers.methods import apo, fdb, maapo
from maapo.optimizers.task import Steps, Task


def dfdb_apo(task: Task, pairs: int, pf_max: float, w_min: float) -> Steps:
    return apo.search(task, pairs, pf_max, fdb.GREATEST, w_min, rising=True)


W_MIN = Parameter(
    "w_min", "First fitness weight (w min)", default=0.2, low=0.0, high=1.0,
    help="The weight of fitness rises from this to 1.",
)  # fmt: skip
_ablation = partial(
    replace, maapo.OPTIMIZER, min_population=3, rules=(apo.pairs_fit,), ablation=True
)
FDB_APO = _ablation(
    name="fdb-apo",
    label="FDB-APO",
    search=partial(apo.search, selection=fdb.GREATEST),
    summary="APO guided by the member with the best balance of fitness and distance.",
    parameters=(*apo.PARAMETERS, fdb.WEIGHT),
)
DFDB_APO = _ablation(
    name="dfdb-apo",
    label="DFDB-APO",
    search=dfdb_apo,
    summary="FDB-APO in which fitness counts for more, and distance for less, as time passes.",
    parameters=(*apo.PARAMETERS, W_MIN),
)
RFDB_APO = _ablation(
    name="rfdb-apo",
    label="RFDB-APO",
    search=partial(apo.search, selection=fdb.ROULETTE),
    summary="MAAPO without its membranes.",
    parameters=(*apo.PARAMETERS, fdb.WEIGHT),
)
MS_APO = _ablation(
    name="ms-apo",
    label="MS-APO",
    search=partial(maapo.search, selection=fdb.UNIFORM),
    summary="MAAPO with its guides chosen uniformly at random.",
    parameters=(*maapo.PARAMETERS, *apo.PARAMETERS),
    min_population=4,
    rules=maapo.OPTIMIZER.rules,
)
