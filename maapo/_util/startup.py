"""Let the app's pages wait for work that the command started in the background."""

import threading
from collections.abc import Callable

_threads: list[threading.Thread] = []


def run_in_background(work: Callable[[], None]) -> None:
    # Not a daemon: exiting in the middle of a compilation can crash the process.
    _threads.append(threading.Thread(target=work))
    _threads[-1].start()


def pending() -> bool:
    return any(thread.is_alive() for thread in _threads)


def wait() -> None:
    """Call this before importing libraries, which can fail if two threads import them at once."""
    for thread in _threads:
        thread.join()
