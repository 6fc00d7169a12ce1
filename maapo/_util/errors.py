"""The one error that a user's input can cause, and the checks that raise it."""

import contextlib
import math
from collections.abc import Mapping
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")


class MaapoError(ValueError):
    """Bad input. The message is one plain sentence or two that name the cause."""


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return ``value`` as an int from ``low`` to ``high``, or say what is wrong with it."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise MaapoError(f"{name} must be a whole number, not {value!r}.")
    number = int(value)
    if number < low or (high is not None and number > high):
        span = f"at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise MaapoError(f"{name} must be {span}, not {number:,}.")
    return number


def finite_number(name: str, value: object) -> float:
    """Return ``value`` as a float that is neither NaN nor infinite."""
    if isinstance(value, (float, Real)) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            if math.isfinite(value):
                return float(value)
    raise MaapoError(f"{name} must be a finite number, not {value!r:.60}.")


def choice(kind: str, name: object, registry: Mapping[str, T]) -> T:
    """Look ``name`` up in a registry, in any letter case."""
    key = name.strip().lower() if isinstance(name, str) else None
    if key is None or key not in registry:
        raise MaapoError(f"There is no {kind} {name!r}. Choose from: {', '.join(registry)}.")
    return registry[key]


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MaapoError(
            f"{purpose} needs the extra maapo[{extra}]. "
            f'In the project\'s folder, run: pip install ".[{extra}]"'
        ) from error
