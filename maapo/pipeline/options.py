"""The table of all options. Those of a stage, and of the choice of band, are beside their code."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from maapo._util import limits
from maapo._util.errors import MaapoError, whole_number
from maapo.optimizers import OPTIMIZERS, find_optimizer
from maapo.pipeline import bands, stages
from maapo.pipeline.option import (
    Choice,
    Group,
    Integer,
    NameOrIndex,
    Number,
    Numbers,
    Option,
    Parameters,
    Switch,
    Text,
)
from maapo.thresholding.criteria import CRITERIA

EXACT = "exact"
GROUPS: dict[Group, str] = {
    "search": "the search",
    "criterion": "what the thresholds maximise",
    "reading": "how the file is read",
    "selection": "what is thresholded",
    "prepare": "before thresholding",
    "clean": "after thresholding",
    "measure": "measuring",
}


def optimizer_label(optimizer: Any) -> str:
    return "Exact" if optimizer == EXACT else find_optimizer(optimizer).label


class _OptimizerChoice(Choice):
    """One of our names, or a user's function. Text never loads code here; see `api.make_plan`."""

    def check(self, subject: str, value: Any) -> Any:
        if isinstance(value, str):
            return super().check(subject, value)
        found = find_optimizer(value)
        return found if found.custom else found.name

    def text(self, value: Any) -> str:
        return value if isinstance(value, str) else value.reference


def _optimizer_options(options: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    if values["optimizer"] == EXACT:
        if options:
            raise MaapoError("The exact solver takes no options.")
        return {}
    population, evaluations = values["population"], values["evaluations"]
    limits.POPULATION.check(population, f"The population is {population:,}")
    limits.EVALUATIONS.check(evaluations, f"The budget is {evaluations:,} evaluations")
    if evaluations < population:
        raise MaapoError(
            f"A budget of {evaluations:,} evaluations is less than the population of "
            f"{population:,}. Raise the budget or lower the population."
        )
    return find_optimizer(values["optimizer"]).resolve(options, population)


def _alpha(alpha: float | None, values: Mapping[str, Any]) -> float | None:
    criterion = values["criterion"]
    if parameter := CRITERIA[criterion].parameter:
        return float(parameter.default if alpha is None else parameter.check(alpha))
    if alpha is not None:
        owners = ", ".join(name for name, each in CRITERIA.items() if each.parameter)
        raise MaapoError(f"alpha belongs to {owners}; {criterion} has no use for it.")
    return None


def _region(numbers: tuple[float, ...]) -> tuple[int, ...]:
    if len(numbers) != 4:
        raise MaapoError(f"A region is four numbers (left, top, width, height), not {numbers}.")
    sides = zip(("left", "top", "width", "height"), numbers, (0, 0, 1, 1), strict=True)
    return tuple(whole_number(f"The region's {side}", n, least) for side, n, least in sides)


def _pixel_size(sizes: tuple[float, ...]) -> tuple[float, ...]:
    if len(sizes) > 3 or not all(1e-9 <= size <= 1e9 for size in sizes):
        raise MaapoError(
            f"pixel_size is one positive number, or one each for x, y and z, not {sizes}."
        )
    return sizes


def _unit(unit: str | None, values: Mapping[str, Any]) -> str | None:
    if values["pixel_size"]:
        return unit or "µm"
    if unit:
        raise MaapoError("unit names the unit of pixel_size, which is not given.")
    return None


_SEARCH = (
    Option(
        "k",
        Integer(1, limit=limits.THRESHOLDS, words=("auto",)),
        4,
        "Thresholds",
        "How many thresholds each band gets; there is one class more.",
        example=2,
        group="search",
        subject="The number of thresholds (k)",
        flag="-k",
    ),
    Option(
        "criterion",
        Choice({name: each.label for name, each in CRITERIA.items()}),
        "otsu",
        "Criterion",
        "What makes one set of thresholds better than another.",
        example="kapur",
        group="criterion",
    ),
    Option(
        "optimizer",
        _OptimizerChoice({name: optimizer_label(name) for name in ("maapo", EXACT, *OPTIMIZERS)}),
        "maapo",
        "Optimizer",
        "How the thresholds are found.",
        example="pso",
        group="search",
    ),
    Option(
        "seed",
        Integer(0),
        0,
        "Seed",
        "The same seed always gives the same search.",
        example=7,
        group="search",
        subject="The seed",
    ),
    Option(
        "population",
        Integer(1, step=10),
        100,
        "Population",
        "How many candidate answers are improved side by side.",
        example=20,
        group="search",
        subject="The population",
    ),
    Option(
        "evaluations",
        Integer(1, step=10_000),
        100_000,
        "Budget (evaluations)",
        "How many candidates are scored for each band before the search ends.",
        example=500,
        group="search",
        subject="The budget of evaluations",
    ),
    Option(
        "options",
        Parameters(),
        None,
        "Optimizer's parameters",
        "The optimizer's own parameters.",
        example={"pairs": 2},
        group="search",
        subject="The optimizer's parameters",
        flag="--option",
        resolve=_optimizer_options,
    ),
    Option(
        "sort",
        Switch(),
        True,
        "Keep candidates sorted",
        "Candidates are kept sorted by default, which helps every optimizer. The paper does "
        "not sort them.",
        example=False,
        group="search",
        flag="--unsorted",
    ),
    Option(
        "alpha",
        Number(-math.inf, math.inf),
        None,
        "Order (α)",
        "The parameter of a criterion that has one, such as the order of Rényi's entropy.",
        example=2.0,
        group="criterion",
        resolve=_alpha,
    ),
)
_PIXELS = (
    Option(
        "ignore",
        Numbers("VALUE"),
        (),
        "Ignore values",
        "Leave out pixels that have one of these values in every band, such as a black border.",
        example=(0, 255),
        subject="A value to ignore",
        format=1,
    ),
    Option(
        "region",
        Numbers("LEFT,TOP,WIDTH,HEIGHT", _region),
        None,
        "Rectangle",
        "Include only this rectangle: left, top, width and height, in pixels.",
        example=(2, 3, 20, 10),
        subject="The region",
        carries=False,
        format=1,
    ),
)
_READING = (
    Option(
        "palette",
        Choice({"colours": "Its colours", "indices": "Its indices"}),
        "colours",
        "Read a palette image as",
        "Use a palette image's colours, or its stored indices, as in a map of classes.",
        example="indices",
    ),
    Option(
        "alpha_band",
        Switch(),
        False,
        "Alpha is a band",
        "Treat the alpha channel as data, such as infrared, and not as transparency.",
        example=True,
    ),
    Option(
        "channel",
        NameOrIndex(),
        None,
        "Channel",
        "Use only this channel of a hyperstack.",
        example=1,
        subject="The channel",
    ),
)
_MEASURING = (
    Option(
        "objects",
        Switch(),
        False,
        "Measure objects",
        "Count and measure the connected regions of every class but 0. Presets, recipes and "
        "steps after thresholding do so anyway.",
        example=True,
    ),
    Option(
        "pixel_size",
        Numbers("X[,Y[,Z]]", _pixel_size),
        (),
        "Pixel size",
        "The size of one pixel, for areas and lengths, in place of the file's own.",
        example=(0.5,),
    ),
    Option(
        "unit",
        Text(),
        None,
        "Unit",
        "The unit of the pixel size, µm by default.",
        example="mm",
        resolve=_unit,
    ),
)


def _in(group: Group, options: Iterable[Option]) -> list[Option]:
    return [replace(option, group=group) for option in options]


OPTIONS = {
    option.name: option
    for option in (
        *(replace(option, format=1) for option in _SEARCH),
        *bands.OPTIONS,
        *_PIXELS,
        *_in("reading", _READING),
        *_in("prepare", (option for stage in stages.PREPARE for option in stage.options)),
        *_in("clean", (option for stage in stages.CLEAN for option in stage.options)),
        *_in("measure", _MEASURING),
    )
}


def in_groups(*groups: str) -> list[Option]:
    return [option for option in OPTIONS.values() if option.group in groups]
