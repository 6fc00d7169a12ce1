"""Box-constrained minimisers under one driver.

Importing this package does not import Numba: an optimizer's kernels load when it first runs.
"""

from maapo.optimizers.custom import find_optimizer
from maapo.optimizers.description import Optimizer, Parameter
from maapo.optimizers.driver import Run, Search
from maapo.optimizers.functions import minimize
from maapo.optimizers.problem import Problem
from maapo.optimizers.registry import OPTIMIZERS

__all__ = [
    "OPTIMIZERS",
    "Optimizer",
    "Parameter",
    "Problem",
    "Run",
    "Search",
    "find_optimizer",
    "minimize",
]
