"""Tasks for the workers to import, and ways to watch processes."""

import os
import time
from pathlib import Path

import psutil

from maapo import MaapoError


def act(item):
    """Square a number, or misbehave as a word says."""
    if item == "crash":
        os._exit(1)
    if item == "refuse":
        raise MaapoError("This item is no good.")
    if item == "bug":
        raise KeyError("oops")
    if item == "print":
        print("noise", flush=True)
        return "printed"
    if item == "unpicklable":
        return lambda: None
    if isinstance(item, Path):
        hang(item)
    return item * item


def hang(marker):
    """Say which process this is, then never finish."""
    marker.with_suffix(".part").write_text(str(os.getpid()))
    marker.with_suffix(".part").rename(marker)
    time.sleep(600)


def nap(seconds):
    time.sleep(seconds)
    return time.monotonic()


def surroundings(_):
    import cv2

    return {"pid": os.getpid(), "nice": psutil.Process().nice(), "threads": cv2.getNumThreads()}


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


def hanging_pid(marker):
    eventually(marker.exists)
    return int(marker.read_text())


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
