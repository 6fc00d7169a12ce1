"""``maapo compare``: optimizers on images, beside the exact optimum."""

import argparse
import sys

from maapo._util.errors import MaapoError
from maapo._util.text import one_line
from maapo.cli import options
from maapo.cli.studies import (
    add_study_options,
    check_outputs,
    names,
    numbers,
    report,
    run_study,
    study_options,
)
from maapo.pipeline.options import OPTIONS
from maapo.study import defaults
from maapo.thresholding import kapur_2d
from maapo.thresholding.criteria import CRITERIA


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="images; none to analyse only the runs of --from"
    )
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
        help=f"any of {', '.join(CRITERIA)}, {kapur_2d.NAME} (default: otsu)",
    )
    parser.add_argument("--alpha", type=float, help="the parameter of renyi, tsallis and masi")
    parser.add_argument(
        "--unsorted", action="store_true", help="leave candidates unsorted, as the paper does"
    )
    parser.add_argument("--frame", type=int, metavar="N", help="of a stack, from 1 (default: 1)")
    parser.add_argument(
        "--maximize", action="store_true", help="with --from and no image: higher values are better"
    )
    options.add_selection_options(parser)
    for name in "channel", "palette", "alpha_band":
        options.add_flag(parser, OPTIONS[name])
    add_study_options(parser, defaults.OPTIMIZERS, defaults.RUNS, defaults.EVALUATIONS)


def run(arguments: argparse.Namespace) -> int:
    from maapo.pipeline.reading import read
    from maapo.pipeline.selection import read_mask, select
    from maapo.pipeline.settings import Settings
    from maapo.study.images import Comparison

    if not arguments.files:
        return _report_imported(arguments)
    settings = Settings(**options.given_options(arguments, *defaults.SELECTION_OPTIONS))
    frame, files = options.frame_from(arguments), options.expand_wildcards(arguments.files)
    mask = None if arguments.mask is None else read_mask(arguments.mask)
    comparison = Comparison(
        [select(read(file, settings, frame), settings, mask) for file in files],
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


def _report_imported(arguments: argparse.Namespace) -> int:
    from maapo.study.imported import import_alone, tables_of

    if not (file := check_outputs(arguments)):
        raise MaapoError("Give at least one image, or runs with --from (see maapo compare --help).")
    parser = argparse.ArgumentParser()
    configure(parser)
    for name in "optimizers", "runs", "evaluations", "population", "seed", "k", "criteria":
        if getattr(arguments, name) != parser.get_default(name):
            flag = "-k" if name == "k" else f"--{name}"
            raise MaapoError(f"{flag} has no use without an image: no runs are made.")
    report(arguments, tables_of(import_alone(file, arguments.maximize), arguments.against))
    return 0
