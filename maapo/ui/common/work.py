"""Cache page computations and limit how many run at once."""

import gc
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import streamlit as st

from maapo.parallel import cores

T = TypeVar("T")

WAITING = "Working. The first use of a method compiles it, which takes a few seconds."
_turns = threading.BoundedSemaphore(max(2, cores()))
_next_collection = 0.0


@contextmanager
def turn() -> Iterator[None]:
    """Wait for one of the server's computing slots. Long work should release it often."""
    with _turns:
        yield


@contextmanager
def busy(message: str = WAITING) -> Iterator[None]:
    """Compute in a `turn`, and show a spinner with ``message`` if it takes a while."""
    with st.spinner(message), turn():
        yield


@cache
def libraries_loaded() -> None:
    """Exclude the objects that exist now from garbage collection. Later calls do nothing."""
    gc.collect()
    gc.freeze()


def collect_garbage() -> None:
    """Free images that only reference cycles hold, in at most a twentieth of the server's time.

    A collection scans every session and stalls them all, so one after every run is too many.
    """
    global _next_collection
    if (began := time.monotonic()) >= _next_collection:
        _next_collection = began + 1  # until this one has ended
        gc.collect()
        _next_collection = began + 20 * (time.monotonic() - began)


def remembered(owner: object, slot: str, make: Callable[[], T], key: object = None) -> T:
    """Cache ``make()`` in this session, while ``owner`` exists and ``key`` stays the same.

    The value must not refer to its owner, or neither would ever be freed.
    """
    memory: WeakKeyDictionary[object, dict[str, Any]]
    memory = st.session_state.setdefault("remembered", WeakKeyDictionary())
    slots = memory.setdefault(owner, {})
    if slot not in slots or slots[slot][0] != key:
        with busy():
            slots[slot] = key, make()
    return slots[slot][1]
