"""How an option is declared: its kind of value, its default, and its text for people.

The settings record, the flags, the app's controls and URL parameters, the shown command and the
result file are all derived from these declarations.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from maapo._util.errors import MaapoError, choice, finite_number, whole_number
from maapo._util.limits import Limit

Group = Literal["search", "criterion", "reading", "selection", "prepare", "clean", "measure"]
NONE = "none"  # typed in place of a value, to turn off what a preset turned on


class Kind:
    """A type of value. ``subject`` names the option in error messages."""

    metavar = "TEXT"

    def check(self, subject: str, value: Any) -> Any:
        """Return the value in its standard form, or raise `MaapoError`."""
        raise NotImplementedError

    def parse(self, subject: str, text: str) -> Any:
        """Read typed text into a value that `check` can take."""
        return text

    def text(self, value: Any) -> str:
        """Write a value so that `parse` reads it back."""
        return str(value)


@dataclass(frozen=True)
class Integer(Kind):
    low: int = 0
    high: int | None = None
    step: int = 1  # of the app's control
    limit: Limit | None = None  # an adjustable upper limit
    words: tuple[str, ...] = ()  # accepted in place of a number
    metavar = "N"

    def check(self, subject: str, value: Any) -> Any:
        if isinstance(value, str) and value.lower() in self.words:
            return value.lower()
        number = whole_number(subject, value, self.low, self.high)
        if self.limit:
            self.limit.check(number, f"{subject} is {number:,}")
        return number

    def parse(self, subject: str, text: str) -> Any:
        try:
            return text.lower() if text.lower() in self.words else int(text)
        except ValueError:
            allowed = " or ".join(("a whole number", *self.words))
            raise MaapoError(f"{subject} must be {allowed}, not {text!r}.") from None


@dataclass(frozen=True)
class Number(Kind):
    low: float
    high: float
    step: float = 0.1  # of the app's control
    metavar = "X"

    def check(self, subject: str, value: Any) -> float:
        number = finite_number(subject, value)
        if not self.low <= number <= self.high:
            raise MaapoError(
                f"{subject} must be from {self.low:g} to {self.high:g}, not {number:g}."
            )
        return number

    def parse(self, subject: str, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise MaapoError(f"{subject} must be a number, not {text!r}.") from None

    def text(self, value: float) -> str:
        return _number_text(value)


@dataclass(frozen=True)
class Choice(Kind):
    """One of several names, in any letter case. ``labels`` maps each to its label in the app."""

    labels: Mapping[str, str]
    metavar = "NAME"

    def check(self, subject: str, value: Any) -> Any:
        return choice(subject.lower(), value, {name: name for name in self.labels})


@dataclass(frozen=True)
class Switch(Kind):
    def check(self, subject: str, value: Any) -> bool:
        if value not in (None, False, True):
            raise MaapoError(f"{subject} must be True or False, not {value!r:.60}.")
        return bool(value)

    def parse(self, subject: str, text: str) -> bool:
        return choice(f"value of {subject}", text, {"true": True, "false": False})

    def text(self, value: bool) -> str:
        return str(value).lower()


@dataclass(frozen=True)
class Numbers(Kind):
    """A tuple of numbers, typed with commas between. A single number is a tuple of one.

    ``rule`` may check the tuple further, and returns it in its standard form.
    """

    metavar: str = "A,B"
    rule: Callable[[tuple[float, ...]], Any] = tuple

    def check(self, subject: str, value: Any) -> Any:
        items = sorted(value) if isinstance(value, set) else np.array(value, dtype=object).ravel()
        numbers = [finite_number(subject, item) for item in items]
        return self.rule(tuple(int(n) if n.is_integer() and abs(n) < 2**53 else n for n in numbers))

    def parse(self, subject: str, text: str) -> tuple[float, ...]:
        try:
            return tuple(map(float, text.replace(",", " ").split()))
        except ValueError:
            raise MaapoError(
                f"{subject} must be numbers with commas between, not {text!r}."
            ) from None

    def text(self, value: tuple[float, ...]) -> str:
        return ",".join(map(_number_text, value))


@dataclass(frozen=True)
class Text(Kind):
    def check(self, subject: str, value: Any) -> str:
        if not isinstance(value, str) or not value.isprintable() or not 0 < len(value) <= 30:
            raise MaapoError(f"{subject} must be a word or two, not {value!r:.60}.")
        return value


@dataclass(frozen=True)
class NameOrIndex(Kind):
    """A name, or an index from 0. Typed numbers count from 1, and "name:3" is the name "3"."""

    metavar = "NAME"

    def check(self, subject: str, value: Any) -> str | int:
        return value if isinstance(value, str) else whole_number(f"{subject}'s index", value, 0)

    def parse(self, subject: str, text: str) -> str | int:
        if not text.isdecimal():
            return text.removeprefix("name:")
        if not int(text):
            raise MaapoError(f"{subject} is numbered from 1.")
        return int(text) - 1

    def text(self, value: str | int) -> str:
        if isinstance(value, int):
            return str(value + 1)
        ambiguous = value.isdecimal() or value.startswith("name:") or value.lower() == NONE
        return f"name:{value}" if ambiguous else value


@dataclass(frozen=True)
class Parameters(Kind):
    """A mapping of names to values, typed as "name=value"."""

    metavar = "NAME=VALUE"

    def check(self, subject: str, value: Any) -> Any:
        return value  # its owner knows the names

    def parse(self, subject: str, text: str) -> dict[str, Any]:
        parsed: dict[str, Any] = {}
        for pair in text.split(","):
            name, equals, value = pair.partition("=")
            if not equals:
                raise MaapoError(f"{subject} are given as NAME=VALUE, not {pair!r}.")
            try:
                parsed[name] = float(value)
            except ValueError:
                parsed[name] = value
        return parsed

    def text(self, value: Mapping[str, Any]) -> str:
        return ",".join(f"{name}={each}" for name, each in value.items())


@dataclass(frozen=True)
class Option:
    """One option of `maapo.segment`.

    Attributes
    ----------
    name
        The keyword in Python, the key in files and URLs, and, with hyphens, the flag.
    label, help
        The control's label, and one or two sentences for it and for ``--help``.
    example
        A value other than the default. The tests take it through every interface.
    group
        Set by the table of options.
    subject
        How error messages name the option, if not by its name.
    flag
        The flag, if it does not follow from the name.
    carries
        Whether saved thresholds bring the option to another image.
    format
        The first format of the result file that has the option.
    resolve
        Completes and checks the value, given the values of all the options.
    """

    name: str
    kind: Kind
    default: Any
    label: str
    help: str
    example: Any = field(kw_only=True)
    group: Group = "selection"
    subject: str = ""
    flag: str = ""
    carries: bool = True
    format: int = 2
    resolve: Callable[[Any, Mapping[str, Any]], Any] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "subject", self.subject or self.name)
        object.__setattr__(self, "flag", self.flag or f"--{self.name.replace('_', '-')}")

    @property
    def optional(self) -> bool:
        """Whether None may stand for the default, which then means "not used"."""
        return not self.default and self.name != "seed"

    def check(self, value: Any) -> Any:
        if self.optional and (value is None or value is self.default):
            return self.default
        checked = self.kind.check(self.subject, value)
        return self.default if checked == () else checked

    def parse(self, text: str) -> Any:
        if self.optional and text.strip().lower() in ("", NONE):
            return self.default
        return self.kind.parse(self.subject, text)

    def text(self, value: Any) -> str:
        return "" if value in (None, ()) else self.kind.text(value)


def _number_text(number: float) -> str:
    return repr(number).removesuffix(".0")
