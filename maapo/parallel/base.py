"""The executor interface, and an executor that runs in this process."""

import logging
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

from maapo._util.errors import MaapoError

Item = TypeVar("Item")
Value = TypeVar("Value")

CRASHED = "The worker crashed on this item, perhaps for lack of memory."


@dataclass(frozen=True)
class Outcome(Generic[Item, Value]):
    """The result for one item: its ``value``, or None and a message in ``error``."""

    item: Item
    value: Value
    error: str | None = None


class Executor(ABC):
    workers = 1  # how many items run at once
    sees_files = True  # whether a path on this machine means the same to the workers

    @abstractmethod
    def map(
        self, function: Callable[[Item], Value], items: Iterable[Item]
    ) -> Generator[Outcome[Item, Value], None, None]:
        """Apply ``function`` to each item, and yield the outcomes as they finish.

        Items are taken lazily, a few per worker. Closing the generator cancels the rest.
        ``function`` must be importable, or a `functools.partial` of such a function. It is sent
        to each worker once, so what all items share belongs in it rather than in the items.
        """

    def close(self) -> None:  # noqa: B027
        """Cancel any running work."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class InlineExecutor(Executor):
    def map(
        self, function: Callable[[Item], Value], items: Iterable[Item]
    ) -> Generator[Outcome[Item, Value], None, None]:
        for item in items:
            yield Outcome(item, *attempt(function, item))


def attempt(function: Callable[[Any], Any], item: object) -> tuple[Any, str | None]:
    """Return ``(value, None)``, or ``(None, reason)`` if the call fails."""
    try:
        return function(item), None
    except Exception as error:
        return None, explain(error)


def explain(error: BaseException) -> str:
    """Describe an exception in a sentence for the user."""
    if isinstance(error, MaapoError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this work."
    logging.getLogger("maapo").debug("Unexpected failure", exc_info=error)
    return f"An unexpected error occurred ({type(error).__name__}: {error})."


def cores() -> int:
    """Count the cores that this process may use, within a container's quota if it has one."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        with open("/sys/fs/cgroup/cpu.max", encoding="ascii") as file:
            quota, period = map(int, file.read().split())
    except (OSError, ValueError):  # not Linux, or the quota is "max"
        return count or 1
    return min(count or 1, -(-quota // period))
