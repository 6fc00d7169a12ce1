"""The options that ``maapo segment`` and ``maapo batch`` share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from maapo._util.errors import MaapoError, choice
from maapo.optimizers import OPTIMIZERS
from maapo.pipeline.settings import EXACT, Settings, numbers_in
from maapo.thresholding.criteria import CRITERIA

PARTS = ("segmented", "labels", "masks", "classes", "result")
_SEARCH_FLAGS = {
    "k": "-k",
    "optimizer": "--optimizer",
    "seed": "--seed",
    "population": "--population",
    "evaluations": "--evaluations",
    "options": "--option",
    "sort": "--unsorted",
}


def add_search_options(parser: ArgumentParser) -> None:
    """An option that is not given stays None, and takes its default from `Settings`."""
    group = parser.add_argument_group("the search")
    group.add_argument(
        "-k", type=_count, metavar="N", help=f"thresholds per band, or auto (default: {Settings.k})"
    )
    group.add_argument(
        "--criterion", metavar="C", help=f"{', '.join(CRITERIA)} (default: {Settings.criterion})"
    )
    group.add_argument("--alpha", type=float, help="the order of Rényi's entropy (default: 0.5)")
    names = [name + " (a reconstruction)" * o.reconstruction for name, o in OPTIMIZERS.items()]
    group.add_argument(
        "--optimizer",
        metavar="O",
        help=f"{EXACT}, {', '.join(names)} (default: {Settings.optimizer})",
    )
    for name, meaning in (
        ("seed", "the same seed gives the same result"),
        ("population", "candidates in a population"),
        ("evaluations", "the budget for each band"),
    ):
        default = getattr(Settings, name)
        group.add_argument(
            f"--{name}", type=int, metavar="N", help=f"{meaning} (default: {default:,})"
        )
    group.add_argument(
        "--option",
        action="append",
        dest="options",
        metavar="NAME=VALUE",
        help="one of the optimizer's own parameters; may be repeated",
    )
    group.add_argument(
        "--unsorted",
        action="store_const",
        const=False,
        dest="sort",
        help="leave candidates unsorted, as the paper does",
    )


def add_selection_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("what is thresholded")
    group.add_argument(
        "--band",
        type=_band,
        metavar="B",
        help="luminance, or one band by name or by number from 1 (default: each band)",
    )
    group.add_argument(
        "--ignore",
        type=float,
        action="append",
        metavar="VALUE",
        help="leave out pixels that have this value in every band; may be repeated",
    )
    group.add_argument("--mask", metavar="FILE", help="include only where this image is not zero")
    group.add_argument(
        "--region",
        type=_region,
        metavar="LEFT,TOP,WIDTH,HEIGHT",
        help="include only this rectangle, in pixels",
    )


def add_parts_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--parts",
        type=_parts,
        default=PARTS,
        metavar="A,B",
        help=f"which outputs to write: any of {', '.join(PARTS)} (default: all)",
    )


def settings_from(arguments: Namespace) -> Settings:
    given = given_options(arguments, *_SEARCH_FLAGS) | carried_changes(arguments)
    if "options" in given:
        given["options"] = _options(given["options"], given.get("optimizer", Settings.optimizer))
    return Settings(**given)


def carried_changes(arguments: Namespace) -> dict[str, Any]:
    """The given options that also mean something for saved thresholds."""
    return given_options(arguments, "criterion", "alpha", "band", "ignore", "region")


def given_options(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def refuse_search_options(arguments: Namespace, reason: str) -> None:
    """Where no search is made, an option for one is an error. ``reason`` is a flag: "--apply"."""
    for name in given_options(arguments, *_SEARCH_FLAGS):
        raise MaapoError(f"{_SEARCH_FLAGS[name]} has no use with {reason}: no search is made.")


def _options(pairs: list[str], optimizer: str) -> dict[str, Any]:
    if optimizer.lower() == EXACT:
        raise MaapoError("The exact solver takes no options.")
    described = choice("optimizer", optimizer, OPTIMIZERS)
    options = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals:
            raise MaapoError(f"--option takes NAME=VALUE, not {pair!r}.")
        options[name] = described.parameter(name).parse(text)
    return options


def _count(text: str) -> int | str:
    try:
        return "auto" if text.lower() == "auto" else int(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a whole number nor auto") from None


def _band(text: str) -> str | int:
    if not text.isdecimal():
        return text
    if not int(text):
        raise ArgumentTypeError("bands are numbered from 1")
    return int(text) - 1


def _region(text: str) -> tuple[float, ...]:
    try:
        return numbers_in(text, "The region")
    except MaapoError as error:
        raise ArgumentTypeError(str(error)) from None


def _parts(text: str) -> tuple[str, ...]:
    asked = {part.strip().lower() for part in text.split(",")}
    if unknown := asked - set(PARTS):
        raise ArgumentTypeError(f"{min(unknown)!r} is none of {', '.join(PARTS)}")
    return tuple(part for part in PARTS if part in asked)
