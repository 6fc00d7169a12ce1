"""The checked values of all options."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from maapo._util.errors import MaapoError, choice
from maapo.optimizers import Optimizer
from maapo.pipeline import stages
from maapo.pipeline.options import EXACT, OPTIONS, in_groups, optimizer_label
from maapo.pipeline.presets import PRESETS

__all__ = ["EXACT", "Settings", "filled_in", "optimizer_label"]

_STAGES: tuple[stages.Stage, ...] = (*stages.PREPARE, *stages.CLEAN)
# Worked out once, since making the settings would otherwise take as long as solving for Otsu.
# A default needs no check, unless an adjustable limit may be below it.
_CHECKS = [
    (name, object() if getattr(option.kind, "limit", None) else option.default, option.check)
    for name, option in OPTIONS.items()
]
_RESOLVERS = [(n, o.resolve) for n, o in OPTIONS.items() if o.resolve]
_STAGE_DEFAULTS = [(s.options[0].name, {o.name: o.default for o in s.options}) for s in _STAGES]
_Untyped: Any = object  # type checkers then accept the attributes that the table adds


def _with_option_fields(cls: Any) -> Any:
    """Make a frozen dataclass with one field for each option."""
    cls.__annotations__ = dict.fromkeys(OPTIONS, Any)
    for option in OPTIONS.values():
        setattr(cls, option.name, option.default)
    return dataclass(frozen=True)(cls)


@_with_option_fields
class Settings(_Untyped):
    """The options of `maapo.segment` as attributes, checked and with defaults filled in."""

    def __post_init__(self) -> None:
        values = self.__dict__
        for name, unchecked, check in _CHECKS:
            if values[name] is not unchecked:
                values[name] = check(values[name])
        for name, resolve in _RESOLVERS:
            values[name] = resolve(values[name], values)
        for switch, defaults in _STAGE_DEFAULTS:
            if values[switch] == defaults[switch]:
                values.update(defaults)

    def changed(self, **changes: Any) -> "Settings":
        """Return a copy with these changes, and without the values that they make meaningless."""
        for name, dependent in ("criterion", "alpha"), ("optimizer", "options"):
            if name in changes and OPTIONS[name].check(changes[name]) != getattr(self, name):
                changes.setdefault(dependent, None)
        if "pixel_size" in changes and not OPTIONS["pixel_size"].check(changes["pixel_size"]):
            changes.setdefault("unit", None)
        return replace(self, **changes)

    def values_in(self, *groups: str) -> dict[str, Any]:
        return {option.name: getattr(self, option.name) for option in in_groups(*groups)}

    def non_default(self) -> dict[str, Any]:
        """Return the fewest options that give these settings again."""
        values, found = self.__dict__, {}
        for name, option in OPTIONS.items():
            usual = option.resolve(option.default, values) if option.resolve else option.default
            if isinstance(usual, dict):
                if differing := {key: v for key, v in values[name].items() if v != usual[key]}:
                    found[name] = differing
            elif values[name] != usual:
                found[name] = values[name]
        return found

    @property
    def selection_key(self) -> tuple[Any, ...]:
        """Equal for settings that give the same histograms of an image."""
        return tuple(self.values_in("reading", "selection", "prepare").values())

    @property
    def used_stages(self) -> list[stages.Stage]:
        return [stage for stage in _STAGES if stage.is_used(self)]

    @property
    def measures_objects(self) -> bool:
        """Whether outputs include the objects."""
        return self.objects or any(stage.is_used(self) for stage in stages.CLEAN)

    @property
    def format(self) -> int:
        """The earliest format of the result file that can hold these settings."""
        return max(OPTIONS[name].format for name in self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """Return the options of format 1, and those later ones that are in use, as JSON values."""
        used = {option.name for stage in self.used_stages for option in stage.options}
        return {
            name: _json_value(value)
            for name, option in OPTIONS.items()
            if (value := getattr(self, name)) != option.default
            or option.format == 1
            or name in used
        }


def filled_in(
    given: Mapping[str, Any], preset: str | None = None, recipe: Mapping[str, Any] | None = None
) -> Settings:
    """Return the settings of a preset or of a recipe's options, overridden by those given."""
    if preset is not None and recipe is not None:
        raise MaapoError("Give a preset or a recipe, not both: each is a whole set of options.")
    base = recipe if preset is None else choice("preset", preset, PRESETS).options
    settings = (Settings() if base is None else Settings(**{"objects": True, **base})).changed(
        **given
    )
    for stage in _STAGES:
        first, *others = stage.options
        idle = [each.name for each in others if given.get(each.name, each.default) != each.default]
        if idle and first.name not in given and not stage.is_used(settings):
            raise MaapoError(f"{idle[0]} has no effect without {first.name}.")
    return settings


def _json_value(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_json_value, value))
    if isinstance(value, Optimizer):
        return value.reference
    return dict(value) if isinstance(value, Mapping) else value
