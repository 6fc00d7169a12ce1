"""Studies that end in seconds and still tell optimizers apart."""

from maapo.optimizers import OPTIMIZERS as _ALL

# At the Segment page's k = 4 and 100,000 evaluations, nearly every run would reach the optimum.
OPTIMIZERS = ("maapo", "apo", "gwo", "pso", "de", "maquatre")
K = 7
RUNS = 20
EVALUATIONS = 10_000

# The options of `maapo.segment` that choose what a comparison thresholds.
SELECTION_OPTIONS = ("band", "ignore", "region", "channel", "palette", "alpha_band")
PAPER_OPTIMIZERS = tuple(
    name for name, o in _ALL.items() if o.in_paper and not (o.ablation or o.reconstruction)
)

# For the Benchmark page: the paper's best four, on one function of each family.
BENCHMARK_OPTIMIZERS = ("maapo", "apo", "de", "maquatre")
BENCHMARK_FUNCTIONS = {"cec2017": (1, 5, 11, 21), "cec2022": (1, 4, 6, 10)}
BENCHMARK_RUNS = 10
