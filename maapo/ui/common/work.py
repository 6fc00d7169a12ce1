"""How a page's own computing shares the server, and is not done twice."""

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import streamlit as st

from maapo.parallel import cores

T = TypeVar("T")

WAITING = "Working. A method's first use compiles it, which takes some seconds, once."
_turns = threading.BoundedSemaphore(max(2, cores()))


@contextmanager
def turn() -> Iterator[None]:
    """Hold one of the server's few turns at computing. Long work takes many short ones."""
    with _turns:
        yield


@contextmanager
def busy(message: str = WAITING) -> Iterator[None]:
    """A turn, with a message if it lasts."""
    with st.spinner(message), turn():
        yield


@cache
def libraries_loaded() -> None:
    """Exempt what is now in memory from garbage collection, once.

    Streamlit collects after every run, and scanning the libraries would stall all users each time.
    """
    gc.collect()
    gc.freeze()


def remembered(owner: object, slot: str, make: Callable[[], T], key: object = None) -> T:
    """One value per slot for this session, kept while ``owner`` lives and ``key`` is the same.

    The value must not refer to its owner, or neither would ever be freed.
    """
    memory: WeakKeyDictionary[object, dict[str, Any]]
    memory = st.session_state.setdefault("remembered", WeakKeyDictionary())
    slots = memory.setdefault(owner, {})
    if slot not in slots or slots[slot][0] != key:
        with busy():
            slots[slot] = key, make()
    return slots[slot][1]
