"""Every optimizer by name. Defaults are the MAAPO paper's Table 1."""

from importlib import import_module

from maapo.optimizers.description import Optimizer

# Files in methods/, each of which defines one `Optimizer` or several.
_FILES = (
    "maapo",
    "apo",
    "gwo",
    "igwo",
    "pso",
    "ppso",
    "de",
    "aro",
    "fpa",
    "goa",
    "maquatre",
    "sga",
    "aoo",
    "ablations",
    "maapo_ls",
    "random_search",
    "minion",
)

OPTIMIZERS = {
    value.name: value
    for file in _FILES
    for value in vars(import_module(f"maapo.optimizers.methods.{file}")).values()
    if isinstance(value, Optimizer)
}
