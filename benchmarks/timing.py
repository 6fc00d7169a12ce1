"""A comparison with a peer, the timers behind it, and how figures are printed."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One piece of work, timed in our code and in a peer's."""

    HEADING = ("work", "peer", "ours", "peer's", "speed-up")

    work: str
    peer: str
    seconds: float
    peer_seconds: float

    def cells(self) -> tuple[str, ...]:
        times = duration(self.seconds), duration(self.peer_seconds)
        return self.work, self.peer, *times, f"{figures(self.peer_seconds / self.seconds)}×"


@dataclass(frozen=True)
class Wait:
    """A delay that people notice, and the same in an earlier commit if that was measured."""

    what: str
    seconds: float
    earlier: float | None = None

    @property
    def HEADING(self) -> tuple[str, ...]:
        return ("wait", "time") if self.earlier is None else ("wait", "time", "earlier commit")

    def cells(self) -> tuple[str, ...]:
        times = (each for each in (self.seconds, self.earlier) if each is not None)
        return self.what, *map(duration, times)


def best_of(repeats: int, work: Callable[[], object], *, warm_up: bool = True) -> float:
    """The shortest wall-clock time of `repeats` calls, in seconds.

    An untimed first call keeps compiling and imports out; turn it off for slow peers.
    """
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(
    work: Callable[[], object], peer: Callable[[], object], rounds: int, repeats: int = 1
) -> tuple[float, float]:
    """The shortest times of `work` and of `peer`, taken in turns to meet the same load."""
    times = [(best_of(repeats, work), best_of(repeats, peer)) for _ in range(rounds)]
    ours, theirs = zip(*times, strict=True)
    return min(ours), min(theirs)


def duration(seconds: float) -> str:
    """To three figures: "54.2 µs", "1.30 s"."""
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{figures(seconds / size)} {unit}"


def figures(number: float) -> str:
    return f"{number:,.{0 if number >= 100 else 1 if number >= 10 else 2}f}"


def markdown(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
