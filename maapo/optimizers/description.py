"""How an optimizer and its parameters are described, and how options are checked against that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError, choice, finite_number, whole_number
from maapo.optimizers.task import Floats

Value: TypeAlias = bool | int | float | str


@dataclass(frozen=True)
class Parameter:
    """One option: a number from ``low`` to ``high``, or one of ``choices``.

    The type of the default is the type of the option.
    """

    name: str
    label: str
    help: str
    default: Value
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()

    def check(self, value: object) -> Value:
        """Return ``value`` in this option's type, or say what is wrong with it."""
        if self.choices:
            return choice(f"{self.name} option", value, {name: name for name in self.choices})
        assert self.low is not None and self.high is not None
        if isinstance(self.default, int):
            return whole_number(self.name, value, int(self.low), int(self.high))
        number = finite_number(self.name, value)
        if not self.low <= number <= self.high:
            raise MaapoError(
                f"{self.name} must be from {self.low:g} to {self.high:g}, not {number:g}."
            )
        return number

    def parse(self, text: str) -> Value:
        """Read the option as it is written on a command line or in a URL."""
        if self.choices:
            return self.check(text)
        try:
            number = float(text)
        except ValueError:
            raise MaapoError(f"{self.name} must be a number, not {text!r}.") from None
        return self.check(number)


@dataclass(frozen=True)
class Optimizer:
    name: str
    label: str
    search: Callable[..., Any]  # a generator of `Steps`, called with a `Task` and the options
    summary: str
    citation: str
    confidence: str  # how closely this implementation follows its source
    min_population: int = 2
    parameters: tuple[Parameter, ...] = ()
    rules: tuple[Callable[[dict[str, Any], int], None], ...] = ()  # checks across options
    ablation: bool = False
    reconstruction: bool = False
    in_paper: bool = True
    takes_problem: bool = False  # whether ``search`` is instead a plain function of a `Problem`
    digest: str = ""  # of a user's code

    @property
    def custom(self) -> bool:
        """Whether this is a user's function, whose name may equal one of ours."""
        return bool(self.digest)

    @property
    def reference(self) -> str:
        """The text that stands for it in commands and saved files."""
        return self.citation if self.custom else self.name

    @property
    def available(self) -> bool:
        """False if it needs a library that is missing."""
        try:
            self.resolve(None, self.min_population)
        except MaapoError:
            return False
        return True

    def resolve(self, options: Mapping[str, Any] | None, population: int) -> dict[str, Any]:
        """Check ``options`` and ``population``, and fill in the defaults."""
        population = whole_number(
            f"The population of {self.label}", population, self.min_population
        )
        limits.POPULATION.check(population, f"The population is {population:,}")
        if options is None:
            options = {}
        if not isinstance(options, Mapping):
            raise MaapoError(f"options must map names to values, not be {options!r}.")
        resolved = {parameter.name: parameter.default for parameter in self.parameters}
        for name, value in options.items():
            parameter = self.parameter(name)
            resolved[parameter.name] = parameter.check(value)
        for rule in self.rules:
            rule(resolved, population)
        return resolved

    def parameter(self, name: str) -> Parameter:
        if not self.parameters:
            raise MaapoError(f"{self.label} has no options, so {name!r} cannot be set.")
        return choice(f"{self.label} option", name, {each.name: each for each in self.parameters})


def require_population(least: int, population: int, setting: str) -> None:
    if population < least:
        raise MaapoError(f"{setting} needs a population of at least {least}, not {population}.")


def real_numbers(name: str, given: object) -> Floats:
    """A new float64 array, refusing what NumPy would convert quietly: None, text, complex."""
    try:
        numbers = np.asarray(given)
        if numbers.dtype.kind in "biuf":
            return numbers.astype(np.float64, order="C")
        if numbers.dtype.kind == "O":  # fractions, decimals and very large integers
            return np.array([item.__float__() for item in numbers.flat]).reshape(numbers.shape)
    except (AttributeError, OverflowError, TypeError, ValueError):
        pass
    raise MaapoError(f"{name} must be real numbers, not {given!r:.60}.")
