"""The variants of the MAAPO paper's Tables 2 and 5, each with one of MAAPO's two ideas."""

from typing import Any

from maapo.optimizers.methods import apo, fdb, maapo
from maapo.optimizers.task import Steps, Task


def fdb_apo(task: Task, pairs: int, pf_max: float, weight: float) -> Steps:
    return apo.search(task, pairs, pf_max, fdb.GREATEST, lambda tau: weight)


def dfdb_apo(task: Task, pairs: int, pf_max: float, w_min: float) -> Steps:
    def weight(tau: float) -> float:
        return tau * (1 - w_min) + w_min  # Eq. 20

    return apo.search(task, pairs, pf_max, fdb.GREATEST, weight)


def rfdb_apo(task: Task, pairs: int, pf_max: float, weight: float) -> Steps:
    return apo.search(task, pairs, pf_max, fdb.ROULETTE, lambda tau: weight)


def ms_apo(task: Task, **options: Any) -> Steps:
    return maapo.search(task, selection=fdb.UNIFORM, **options)
