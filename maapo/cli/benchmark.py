"""``maapo benchmark``: optimizers on the CEC2017 functions."""

import argparse

from maapo.cli.studies import add_study_options, numbers, run_study, study_options
from maapo.optimizers import OPTIMIZERS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The defaults are the settings of the MAAPO paper, and take about an hour of CPU time."
    )
    parser.add_argument(
        "--functions",
        type=numbers,
        default="1-30",
        metavar="1,5",
        help="function numbers or ranges (default: 1-30)",
    )
    parser.add_argument(
        "--dimensions", type=int, default=10, metavar="D", help="10, 30, 50 or 100 (default: 10)"
    )
    usual = [
        o.name for o in OPTIMIZERS.values() if o.in_paper and not (o.ablation or o.reconstruction)
    ]
    add_study_options(parser, usual, runs=51, evaluations=100_000)


def run(arguments: argparse.Namespace) -> int:
    from maapo.study.cec import benchmark_study

    study = benchmark_study(
        arguments.functions,
        arguments.optimizers,
        dimensions=arguments.dimensions,
        **study_options(arguments),
    )
    return run_study(arguments, study)
