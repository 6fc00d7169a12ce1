"""An optimizer with its options, as one entry of a study."""

from collections.abc import Iterable
from dataclasses import dataclass

from maapo._util.errors import MaapoError, choice
from maapo.optimizers import OPTIMIZERS
from maapo.optimizers.description import Value


@dataclass(frozen=True)
class OptimizerSpec:
    """``options`` holds only what differs from the defaults, so equal entries compare equal."""

    optimizer: str
    options: tuple[tuple[str, Value], ...] = ()

    @classmethod
    def parse(cls, text: str) -> "OptimizerSpec":
        """Read ``maapo`` or ``maapo:epsilon=0.1:m_max=8``."""
        name, *assignments = text.split(":")
        optimizer = choice("optimizer", name, OPTIMIZERS)
        values = {}
        for assignment in assignments:
            option, equals, value = assignment.partition("=")
            if not equals:
                raise MaapoError(f"Write an option as name=value, not {assignment!r}.")
            parameter = optimizer.parameter(option)
            values[parameter] = parameter.parse(value.strip())
        changed = ((p.name, value) for p, value in values.items() if value != p.default)
        return cls(optimizer.name, tuple(sorted(changed)))

    @property
    def assignments(self) -> list[str]:
        return [f"{name}={value}" for name, value in self.options]

    @property
    def key(self) -> str:
        """The text that `parse` reads."""
        return ":".join([self.optimizer, *self.assignments])

    @property
    def label(self) -> str:
        label = OPTIMIZERS[self.optimizer].label
        return f"{label} ({', '.join(self.assignments)})" if self.options else label


def parse_specs(texts: Iterable[str]) -> tuple[OptimizerSpec, ...]:
    """Each text as an optimizer, without repeats. ``all`` stands for every optimizer."""
    expanded = (OPTIMIZERS if text.strip().lower() == "all" else [text] for text in texts)
    return tuple(dict.fromkeys(OptimizerSpec.parse(text) for group in expanded for text in group))
