"""Flags for the table of options, and the other flags that several commands share."""

import glob
import os
from argparse import SUPPRESS, Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from maapo._util.errors import MaapoError, whole_number
from maapo._util.tables import CsvStyle
from maapo.export.parts import PARTS
from maapo.optimizers import find_optimizer
from maapo.pipeline.option import Choice, NameOrIndex, Option, Switch
from maapo.pipeline.options import GROUPS, OPTIONS, in_groups
from maapo.pipeline.presets import PRESETS
from maapo.pipeline.settings import Settings

if TYPE_CHECKING:
    from maapo.pipeline.run import Plan

_NEEDS = {"refine_evaluations": "refine", "refine_optimizer": "refine"}
_CLASHES = (
    *(("frame", "stack"), ("pooled", "refine"), ("preset", "recipe"), ("apply", "thresholds")),
    *(("volume", "stack"), ("volume", "frame"), ("volume", "truth"), ("volume", "refine")),
    *(("pooled", "apply"), ("pooled", "thresholds"), ("apply", "preset"), ("apply", "recipe")),
)
_REPEATABLE = ("ignore", "options")


def add_pipeline_options(parser: ArgumentParser, pooled: str, truth: tuple[str, str]) -> None:
    """Add all that ``segment`` and ``batch`` share, given the help of two flags that differ."""
    parser.add_argument(
        "--parts",
        type=_parts,
        metavar="A,B",
        help=f"Which outputs to write: any of {', '.join(PARTS)}. (default: all)",
    )
    add_csv_option(parser)
    group = parser.add_argument_group(
        "sets of options, which other flags override",
        "A value of none, or a flag such as --no-split, turns one of their options off.",
    )
    group.add_argument("--preset", metavar="NAME", help=f"One of {', '.join(PRESETS)}.")
    group.add_argument("--recipe", metavar="RECIPE.json", help="A file from maapo fit.")
    for name, title in GROUPS.items():
        group = parser.add_argument_group(title)
        for option in in_groups(name):
            add_flag(group, option)
        if name == "selection":
            _add_mask(group)
        if name == "measure":
            group.add_argument("--truth", metavar=truth[0], help=truth[1])
    group = parser.add_argument_group("stacks and animations")
    group.add_argument("--frame", type=int, metavar="N", help="One frame, from 1. (default: 1)")
    group.add_argument("--stack", action="store_true", help="Segment every frame.")
    group = parser.add_argument_group("other sources of thresholds")
    group.add_argument("--pooled", action="store_true", help=pooled)
    group.add_argument("--apply", metavar="RESULT.json", help="Use a saved result's thresholds.")
    group.add_argument(
        "--thresholds",
        action="append",
        metavar="A,B",
        help="Use these thresholds for every band; or repeat the flag, once for each band.",
    )
    group.add_argument(
        "--refine", type=str.lower, choices=("ssim", "fsim"), help="Then search for this metric."
    )
    group.add_argument(
        "--refine-optimizer", metavar="O", help="The refinement's optimizer. (default: maapo)"
    )
    group.add_argument(
        "--refine-evaluations", type=int, metavar="N", help="The refinement's budget."
    )


def add_selection_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(GROUPS["selection"])
    for name in "band", "ignore", "region":
        add_flag(group, OPTIONS[name])
    _add_mask(group)


def add_csv_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--csv",
        type=CsvStyle,
        choices=list(CsvStyle),
        default=CsvStyle.COMMA,
        help="With semicolon, decimals get commas, as Excel expects in much of the world. "
        "(default: comma)",
    )


def add_flag(group: Any, option: Option) -> None:
    """A flag that is not given leaves no attribute, so that a preset can fill it in."""
    shared = {"dest": option.name, "default": SUPPRESS}
    help_text = _help(option).replace("%", "%%")
    if isinstance(option.kind, Switch):
        flip = {"action": "store_const", **shared}
        group.add_argument(option.flag, const=not option.default, help=help_text, **flip)
        if not option.default:
            group.add_argument(f"--no-{option.flag[2:]}", const=False, help=SUPPRESS, **flip)
    else:
        metavar = option.kind.metavar
        group.add_argument(option.flag, action=_Parse, metavar=metavar, help=help_text, **shared)


def given_options(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {n: value for n in names if (value := getattr(arguments, n, None)) is not None}


def plan_from(arguments: Namespace, truth: str | None = None) -> "Plan":
    """Check the flags of `add_pipeline_options`, and read the files that they name."""
    flags = {name for name, value in vars(arguments).items() if value not in (None, False)}
    for name, needed in _NEEDS.items():
        if getattr(arguments, name) is not None and needed not in flags:
            raise MaapoError(f"--{name.replace('_', '-')} needs --{needed}.")
    for first, second in _CLASHES:
        if {first, second} <= flags:
            raise MaapoError(f"--{first} and --{second} cannot be used together.")
    given = {name: value for name, value in vars(arguments).items() if name in OPTIONS}
    if "objects" in (arguments.parts or ()):
        given.setdefault("objects", True)
    refinement = _refinement(arguments)
    for reason in flags & {"apply", "thresholds"}:
        if refinement:
            given.pop("seed", None)
        for option in in_groups("search"):
            if option.name in given:
                raise MaapoError(f"{option.flag} has no use with --{reason}: no search is made.")
    from maapo.api import make_plan

    return make_plan(
        given,
        _known_thresholds(arguments),
        preset=arguments.preset,
        recipe=arguments.recipe,
        mask=arguments.mask,
        truth=truth,
        pooled=arguments.pooled,
        refinement=refinement,
    )


def frame_from(arguments: Namespace) -> int | None:
    """The index of the frame that ``--frame`` names."""
    if arguments.frame is not None and arguments.frame < 1:
        raise MaapoError("--frame must be at least 1: frames are numbered from 1.")
    return arguments.frame and arguments.frame - 1


def expand_wildcards(patterns: Iterable[str]) -> list[str]:
    """Expand * and ?, which shells on Windows pass on as they are. A real name stays itself."""
    paths = []
    for pattern in patterns:
        literal = os.path.lexists(pattern) or not {"*", "?"} & set(pattern)
        found = [pattern] if literal else sorted(glob.glob(pattern.replace("[", "[[]")))
        if not found:
            raise MaapoError(f"No file matches {pattern}.")
        paths += found
    return paths


class _Parse(Action):
    def __call__(self, parser: Any, namespace: Namespace, text: Any, flag: Any = None) -> None:
        value, earlier = OPTIONS[self.dest].parse(text), getattr(namespace, self.dest, None)
        if self.dest in _REPEATABLE and earlier and value:
            value = earlier | value if isinstance(value, dict) else earlier + value
        setattr(namespace, self.dest, value)


def _help(option: Option) -> str:
    sentences = [option.help]
    if isinstance(option.kind, Choice):
        names = (
            f"{name} (a reconstruction)" if "reconstruction" in label else name
            for name, label in option.kind.labels.items()
        )
        sentences.append(f"One of {', '.join(names)}.")
    if isinstance(option.kind, NameOrIndex):
        sentences.append("Give a name, or a number from 1.")
    if words := getattr(option.kind, "words", ()):
        sentences.append(f"Give a number or {' or '.join(words)}.")
    if option.name in _REPEATABLE:
        sentences.append("May be repeated.")
    if not (option.optional or isinstance(option.kind, Switch)):
        sentences.append(f"(default: {option.text(option.default)})")
    return " ".join(sentences)


def _add_mask(group: Any) -> None:
    group.add_argument("--mask", metavar="FILE", help="Include only where this image is not zero.")


def _known_thresholds(arguments: Namespace) -> Any:
    from maapo.pipeline import saved
    from maapo.pipeline.option import Numbers
    from maapo.pipeline.thresholds import check_order

    if arguments.apply is not None:
        return saved.load(arguments.apply)
    if arguments.thresholds is None:
        return None
    bands = [check_order(Numbers().parse("--thresholds", text)) for text in arguments.thresholds]
    if not all(bands):
        raise MaapoError("--thresholds needs at least one number.")
    return bands[0] if len(bands) == 1 else bands


def _refinement(arguments: Namespace) -> dict[str, Any] | None:
    """Checked here, so that a batch reports a mistake once and not for every file."""
    if arguments.refine is None:
        return None
    from maapo.pipeline.refinement import EVALUATIONS, POPULATION

    given = given_options(arguments, "refine_optimizer", "refine_evaluations", "seed")
    chosen = {name.removeprefix("refine_"): value for name, value in given.items()}
    optimizer = find_optimizer(chosen.get("optimizer", Settings.optimizer), allow_files=True)
    if optimizer.custom:
        chosen["optimizer"] = optimizer
    whole_number("The seed", chosen.get("seed", 0), 0)
    budget = chosen.get("evaluations", EVALUATIONS)
    Settings(optimizer=optimizer, population=POPULATION, evaluations=budget)
    return {"metric": arguments.refine, **chosen}


def _parts(text: str) -> tuple[str, ...]:
    asked = {part.strip().lower() for part in text.split(",")}
    if unknown := asked - set(PARTS):
        raise ArgumentTypeError(f"{min(unknown)!r} is none of {', '.join(PARTS)}")
    return tuple(part for part in PARTS if part in asked)
