"""``maapo compare``: optimizers on images, beside the exact optimum."""

import argparse
import sys

from maapo._util.errors import whole_number
from maapo._util.text import one_line
from maapo.cli.options import add_selection_options, given_options
from maapo.cli.studies import add_study_options, names, numbers, run_study, study_options
from maapo.study import defaults
from maapo.thresholding.criteria import CRITERIA


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="one image or several")
    parser.add_argument(
        "-k",
        type=numbers,
        default=[defaults.K],
        metavar="4-7",
        help=f"threshold counts or ranges (default: {defaults.K})",
    )
    parser.add_argument(
        "--criteria",
        type=names,
        default=["otsu"],
        metavar="A,B",
        help=f"any of {', '.join(CRITERIA)} (default: otsu)",
    )
    parser.add_argument("--alpha", type=float, help="the order of Rényi's entropy")
    parser.add_argument(
        "--unsorted", action="store_true", help="leave candidates unsorted, as the paper does"
    )
    parser.add_argument("--frame", type=int, metavar="N", help="of a stack, from 1 (default: 1)")
    add_selection_options(parser)
    add_study_options(parser, defaults.OPTIMIZERS, defaults.RUNS, defaults.EVALUATIONS)


def run(arguments: argparse.Namespace) -> int:
    from maapo.io import read_image
    from maapo.pipeline.selection import read_mask, select
    from maapo.pipeline.settings import Settings
    from maapo.study.images import Comparison

    settings = Settings(**given_options(arguments, "band", "ignore", "region"))
    frame = None if arguments.frame is None else whole_number("--frame", arguments.frame, 1) - 1
    mask = None if arguments.mask is None else read_mask(arguments.mask)
    comparison = Comparison(
        [select(read_image(file, frame), settings, mask) for file in arguments.files],
        arguments.optimizers,
        criteria=arguments.criteria,
        counts=arguments.k,
        alpha=arguments.alpha,
        sort=not arguments.unsorted,
        **study_options(arguments),
    )
    for name, selection in comparison.selections.items():
        for note in selection.image.notes:
            print(one_line(f"{name}: {note}"), file=sys.stderr)
    return run_study(arguments, comparison.study, comparison)
