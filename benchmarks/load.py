"""One server under load, on loopback. A wrong result ends the run with an error."""

import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import psutil

import maapo
from benchmarks.client import Client
from benchmarks.pictures import photo
from benchmarks.timing import duration
from tests.browser import driving, segmenting

USERS = 50
ROUNDS = 3
SIZE = 1024, 768
_PHOTO = photo(*SIZE)
# As in the Dockerfile, so that freed images return to the system.
_MALLOC = {
    "MALLOC_ARENA_MAX": "2",
    "MALLOC_MMAP_THRESHOLD_": "8388608",
    "MALLOC_TRIM_THRESHOLD_": "33554432",
}


@dataclass(frozen=True)
class Round:
    HEADING = (f"{USERS} users at once", "median wait", "95% within", "last", "server's memory")

    what: str
    waits: list[float]
    memory: int

    def cells(self) -> tuple[str, ...]:
        slow = float(np.quantile(self.waits, 0.95, method="inverted_cdf"))
        times = statistics.median(self.waits), slow, max(self.waits)
        return self.what, *map(duration, times), f"{self.memory / 1e6:,.0f} MB"


def rows() -> Iterator[Round]:
    """In each round, every user uploads a new image, and then all ask for other thresholds."""
    with driving.server(env=_MALLOC) as (url, process), ThreadPoolExecutor(USERS) as pool:
        server, users = psutil.Process(process.pid), [Client(url) for _ in range(USERS)]

        def at_once(what: str, act: Callable[[int], None], expected: list[object]) -> Round:
            def wait(number: int) -> float:
                act(number)
                return time.perf_counter() - began

            began = time.perf_counter()
            waits = list(pool.map(wait, range(USERS)))
            if wrong := [n for n, user in enumerate(users) if user.figures() != expected[n]]:
                raise RuntimeError(f"These users got a wrong result: {wrong}")
            return Round(what, waits, server.memory_info().rss)

        for number in range(ROUNDS):
            images, k = [_image(number * USERS + user) for user in range(USERS)], 4 + number % 2
            expected = [_figures(image, k) for image in images]
            yield at_once(
                f"round {number + 1}: upload, to its result",
                lambda user, images=images: users[user].upload("scan.png", images[user]),  # type: ignore[misc]
                expected,
            )
            for user in users:
                user.slide("Thresholds", 9 - k)
            expected = [_figures(image, 9 - k) for image in images]
            pressed = f"round {number + 1}: Segment, to its result"
            yield at_once(pressed, lambda user: users[user].press("Segment"), expected)
        for user in users:
            user.close()


def _image(number: int) -> bytes:
    """Another tone curve in each band, so that no two images have the same result."""
    gamma = np.random.default_rng(number).uniform(0.5, 2, 3)
    curves = (255 * (np.arange(256)[:, None] / 255) ** gamma).astype(np.uint8)
    return segmenting.png(curves[_PHOTO, range(3)])


def _figures(image: bytes, k: int) -> object:
    result = maapo.segment(image, k)
    return result.thresholds, segmenting.metrics_of(result)
