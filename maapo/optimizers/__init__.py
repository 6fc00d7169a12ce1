"""Box-constrained minimisers under one driver.

Importing this package does not import Numba: an optimizer's kernels load when it first runs.
"""

from maapo.optimizers.description import Optimizer, Parameter
from maapo.optimizers.driver import Run, Search
from maapo.optimizers.functions import minimize
from maapo.optimizers.registry import OPTIMIZERS

__all__ = ["OPTIMIZERS", "Optimizer", "Parameter", "Run", "Search", "minimize"]
