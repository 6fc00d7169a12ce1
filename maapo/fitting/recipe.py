"""A recipe: the options that `fit` found, with their scores, and its JSON file."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maapo._util.errors import MaapoError, finite_number, whole_number
from maapo._util.text import counted
from maapo.pipeline.bands import LUMINANCE
from maapo.pipeline.options import OPTIONS
from maapo.pipeline.settings import Settings, filled_in
from maapo.thresholding.criteria import CRITERIA

if TYPE_CHECKING:
    from maapo.io.sources import Source
    from maapo.pipeline.result import Result

FORMAT = 1
KIND = "maapo recipe"
_MOST_BYTES = 1 << 20
_SCORES = ("score", "baseline", "validation")
_COUNTS = ("examples", "validation_examples")


@dataclass(frozen=True)
class Recipe:
    """Options for `maapo.segment` that give masks like the examples they were fitted to.

    A recipe holds rules, not grey levels: the thresholds are found anew on each image.

    Attributes
    ----------
    options : dict
        Keyword arguments of `maapo.segment`.
    score : float or None
        The mean Dice on the examples. It is optimistic, since the recipe was chosen by it.
    baseline : float or None
        The same for plain Otsu, with its classes matched to the truth's.
    validation : float or None
        The mean Dice on left-out examples of a recipe that was fitted without them. None if there
        were too few examples, or if the fit was stopped.
    dice : dict of int to float
        The score of each class that counts towards the means.
    examples, validation_examples : int
        How many examples there were, and how many were left out for ``validation``.
    stopped : bool
        Whether the fit was stopped early.
    """

    options: dict[str, Any]
    score: float | None = None
    baseline: float | None = None
    validation: float | None = None
    dice: dict[int, float] = field(default_factory=dict)
    examples: int = 0
    validation_examples: int = 0
    stopped: bool = False

    def __post_init__(self) -> None:
        if unknown := [name for name in self.options if name not in OPTIONS]:
            raise MaapoError(f"There is no option {unknown[0]!r:.60}.")
        settings = filled_in(self.options)
        given = {name: getattr(settings, name) for name in OPTIONS if name in self.options}
        object.__setattr__(self, "options", given)

    def apply(self, image: "Source", mask: "Source | None" = None) -> "Result":
        """Segment an image. The result's labels are the truth's own class numbers."""
        from maapo.io.masks import read_mask
        from maapo.pipeline.reading import read
        from maapo.pipeline.run import Plan, run

        plan = Plan(filled_in({}, recipe=self.options), None if mask is None else read_mask(mask))
        return run(read(image, plan.settings), plan)

    def steps(self) -> list[str]:
        """One sentence for each step, in the order in which they run."""
        settings = Settings(**self.options)
        steps = []
        if settings.ignore:
            steps.append(f"Left out pixels of value {OPTIONS['ignore'].text(settings.ignore)}.")
        if settings.band == LUMINANCE:
            steps.append("Took the luminance, if the image is in colour.")
        elif settings.band is not None:
            steps.append(f"Took the band “{OPTIONS['band'].text(settings.band)}”.")
        described = {"prepare": steps, "clean": []}
        for stage in settings.used_stages:
            group = OPTIONS[stage.options[0].name].group
            described[group].append(stage.describe(**stage.arguments(settings)))
        count = "the thresholds" if settings.k == "auto" else counted(settings.k, "threshold")
        search = f"Found {count} by the criterion “{CRITERIA[settings.criterion].label}”."
        return [*steps, search, *described["clean"]]

    def summary(self) -> str:
        """The scores in a few sentences; empty for a recipe without scores."""
        if self.score is None:
            return ""
        text = f"Mean Dice on {counted(self.examples, 'example')}: {self.score:.3f}"
        if self.baseline is not None:
            text += f", against {self.baseline:.3f} for plain Otsu"
        if self.validation is None:
            text += ". No example was left out, so expect a lower score on new images."
        else:
            left_out = counted(self.validation_examples, "example")
            text += f". On {left_out} left out of a second fit: {self.validation:.3f}."
        return f"{text} The fit was stopped early." if self.stopped else text

    def describe(self) -> str:
        """The numbered steps and the scores, as lines of text."""
        lines = [f"{number}. {step}" for number, step in enumerate(self.steps(), 1)]
        return "\n".join([*lines, self.summary()]).rstrip()

    def to_dict(self) -> dict[str, Any]:
        """The recipe file's content."""
        fit = {name: getattr(self, name) for name in (*_SCORES, "dice", *_COUNTS, "stopped")}
        content = {"kind": KIND, "format": FORMAT, "options": self.options, "fit": fit}
        return json.loads(json.dumps(content))

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"


def load_recipe(source: Any) -> Recipe:
    """Read a recipe from a path, a file, its bytes or JSON text, or a dictionary.

    Raises
    ------
    MaapoError
        If it is no recipe, comes from a newer version, or holds an option that makes no sense.
    """
    if isinstance(source, Recipe):
        return source
    is_text = isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("{")
    is_path = isinstance(source, (str, os.PathLike)) and (not is_text or os.path.isfile(source))
    name = f"The recipe {Path(source).name}" if is_path else "The recipe"
    try:
        if is_path:
            with open(source, "rb") as file:
                source = file.read(_MOST_BYTES)
        elif hasattr(source, "read"):
            source = source.read(_MOST_BYTES)
        return _from_dict(source if isinstance(source, Mapping) else _parsed(source))
    except OSError as error:
        raise MaapoError(f"{name} cannot be read: {error.strerror}.") from error
    except MaapoError as error:
        raise MaapoError(f"{name} cannot be used. {error}") from error


def _parsed(content: Any) -> Any:
    if not isinstance(content, (str, bytes, bytearray)):
        raise MaapoError(f"Expected a Recipe, a path or bytes, not {type(content).__name__}.")
    try:
        return json.loads(content.lstrip("\ufeff") if isinstance(content, str) else content)
    except json.JSONDecodeError as error:
        raise MaapoError(f"It is not valid JSON: {error.msg} in line {error.lineno}.") from error
    except (ValueError, RecursionError) as error:
        raise MaapoError("It is not a JSON file.") from error


def _from_dict(content: Any) -> Recipe:
    if isinstance(content, Mapping) and "bands" in content:
        raise MaapoError("It is a saved result, whose thresholds can be applied, not a recipe.")
    if not isinstance(content, Mapping) or content.get("kind") != KIND:
        raise MaapoError(f'It lacks "kind": "{KIND}", which every recipe has.')
    if (version := whole_number("Its format", content.get("format"), 1)) > FORMAT:
        raise MaapoError(f"It has format {version}, which needs a newer version of MAAPO.")
    options, fit = content.get("options"), content.get("fit") or {}
    if not all(isinstance(each, Mapping) for each in (options, fit)):
        raise MaapoError('Its "options" and "fit" must each hold names with values.')
    dice = fit.get("dice") or {}
    if not isinstance(dice, Mapping) or not all(
        str(c).isdecimal() and len(str(c)) <= 3 for c in dice
    ):
        raise MaapoError('Its "dice" must hold class numbers with scores.')
    fields: dict[str, Any] = {
        n: finite_number(n, fit[n]) for n in _SCORES if fit.get(n) is not None
    }
    fields |= {name: whole_number(name, fit.get(name, 0), 0) for name in _COUNTS}
    fields["dice"] = {int(c): finite_number("dice", dice[c]) for c in sorted(dice, key=int)}
    return Recipe(dict(content["options"]), stopped=bool(fit.get("stopped")), **fields)
