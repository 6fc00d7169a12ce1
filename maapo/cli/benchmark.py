"""``maapo benchmark``: optimizers on the CEC2017 or CEC2022 functions."""

import argparse

from maapo.cli.studies import add_study_options, numbers, run_study, study_options
from maapo.study import defaults


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The defaults are the settings of the MAAPO paper, and take about an hour of CPU time."
    )
    parser.add_argument("--suite", default="cec2017", help="cec2017 or cec2022 (default: cec2017)")
    parser.add_argument(
        "--functions", type=numbers, metavar="1,5", help="numbers or ranges (default: all)"
    )
    parser.add_argument(
        "--dimensions",
        type=int,
        default=10,
        metavar="D",
        help="10, 30, 50 or 100; for cec2022, 10 or 20 (default: 10)",
    )
    add_study_options(parser, defaults.PAPER_OPTIMIZERS, runs=51, evaluations=100_000)


def run(arguments: argparse.Namespace) -> int:
    from maapo.study.cec import benchmark_study

    options = study_options(arguments) | {"suite": arguments.suite}
    study = benchmark_study(arguments.functions, dimensions=arguments.dimensions, **options)
    return run_study(arguments, study)
