"""An optimizer with its options, as one entry of a study."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from maapo._util.errors import MaapoError
from maapo.optimizers import OPTIMIZERS, Optimizer, find_optimizer
from maapo.optimizers.custom import IN_FILE
from maapo.optimizers.description import Value

EXACT_LABEL = "Exact"


@dataclass(frozen=True)
class OptimizerSpec:
    """``options`` holds only what differs from the defaults, so equal entries compare equal."""

    name: str
    options: tuple[tuple[str, Value], ...] = ()
    custom: Optimizer | None = None  # a user's function
    imported: bool = False  # whether its runs were made elsewhere
    suffix: str = ""  # added to a label that another entry already has

    @classmethod
    def parse(cls, value: object, allow_files: bool = False) -> "OptimizerSpec":
        """Read ``maapo``, ``maapo:epsilon=0.1:m_max=8``, a function or ``file.py:function``."""
        assignments: list[str] = []
        if isinstance(value, str) and not IN_FILE.fullmatch(value.strip()):
            value, *assignments = value.split(":")
        optimizer = find_optimizer(value, allow_files=allow_files)
        if optimizer.custom:
            return cls(optimizer.name, custom=optimizer)
        values = {}
        for assignment in assignments:
            option, equals, text = assignment.partition("=")
            if not equals:
                raise MaapoError(f"Write an option as name=value, not {assignment!r}.")
            parameter = optimizer.parameter(option)
            values[parameter] = parameter.parse(text.strip())
        changed = ((p.name, each) for p, each in values.items() if each != p.default)
        return cls(optimizer.name, tuple(sorted(changed)))

    @property
    def built_in(self) -> bool:
        return not (self.custom or self.imported)

    @property
    def optimizer(self) -> Optimizer:
        """An imported entry has none."""
        return self.custom or OPTIMIZERS[self.name]

    @property
    def assignments(self) -> list[str]:
        return [f"{name}={value}" for name, value in self.options]

    @property
    def key(self) -> str:
        """Equal only for entries that make the same runs. For one of ours, `parse` reads it."""
        if self.built_in:
            return ":".join([self.name, *self.assignments])
        return f"{self.name}@{self.custom.digest if self.custom else 'imported'}"

    @property
    def label(self) -> str:
        label = self.optimizer.label if self.built_in else self.name + self.suffix
        return f"{label} ({', '.join(self.assignments)})" if self.options else label


def parse_specs(values: Iterable[object], allow_files: bool = False) -> tuple[OptimizerSpec, ...]:
    """Parse each value, and drop repeats. ``all`` stands for every optimizer that is installed."""
    specs: dict[str, OptimizerSpec] = {}
    given = list(values)
    for index, value in enumerate(given):
        if isinstance(value, str) and value.strip().lower() == "all":
            specs |= {name: OptimizerSpec(name) for name, o in OPTIMIZERS.items() if o.available}
        elif value not in given[:index]:
            is_spec = isinstance(value, OptimizerSpec)
            spec: Any = value if is_spec else OptimizerSpec.parse(value, allow_files)
            while spec.custom and spec.key in specs:  # they differ in what the digest cannot see
                spec = replace(spec, custom=replace(spec.custom, digest=f"{spec.custom.digest}+"))
            specs[spec.key] = spec
    return with_distinct_labels(specs.values())


def with_distinct_labels(entries: Iterable[OptimizerSpec]) -> tuple[OptimizerSpec, ...]:
    specs = list(entries)
    taken = {EXACT_LABEL, *(spec.label for spec in specs if spec.built_in)}
    for index, spec in enumerate(specs):
        numbers = count(2)
        if spec.imported and spec.label in taken:
            spec = replace(spec, suffix=" (imported)")
        while not spec.built_in and spec.label in taken:
            spec = replace(spec, suffix=f" ({next(numbers)})")
        specs[index] = spec
        taken.add(spec.label)
    return tuple(specs)


def find_spec(specs: tuple[OptimizerSpec, ...], wanted: object) -> OptimizerSpec:
    """The entry that the others are tested against: by default, the first."""
    if wanted is None:
        return specs[0]
    if isinstance(wanted, OptimizerSpec):
        return wanted
    for spec in specs:
        if wanted in (spec.label, spec.key, spec.custom and spec.custom.reference):
            return spec
    name = str(getattr(wanted, "__name__", wanted)).casefold()
    with contextlib.suppress(MaapoError):
        name = OptimizerSpec.parse(wanted).key
    for spec in sorted(specs, key=lambda spec: not spec.built_in):
        if name == spec.key or (not spec.built_in and name == spec.name.casefold()):
            return spec
    labels = ", ".join(spec.label for spec in specs)
    raise MaapoError(f"Cannot test against {wanted}, which is not among the optimizers: {labels}.")
