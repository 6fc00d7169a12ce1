"""Estimate how much memory an object keeps alive."""

import sys
from collections import deque

import numpy as np


def deep_size(root: object, skip: tuple[type, ...] = ()) -> int:
    """Return the bytes of ``root`` and of all that it holds, counting shared parts once.

    Only containers, arrays and instances of this package's classes are looked into, so modules and
    other state of the whole process do not count. Nor do instances of the classes in ``skip``.
    """
    seen: dict[int, object] = {}  # holds each object, so that its id is not reused meanwhile
    pending, total = [root], 0
    while pending:
        value = pending.pop()
        if id(value) in seen or isinstance(value, skip):
            continue
        seen[id(value)] = value
        total += sys.getsizeof(value)
        if isinstance(value, np.ndarray):
            pending.append(value.base)
        elif isinstance(value, memoryview):
            pending.append(value.obj)
        elif isinstance(value, dict):
            pending += value.copy().values()  # another thread may be changing it
        elif isinstance(value, list | tuple | set | frozenset | deque):
            pending += value
        elif type(value).__module__.startswith("maapo."):
            pending.append(getattr(value, "__dict__", None))
            pending += (getattr(value, name, None) for name in getattr(value, "__slots__", ()))
    return total
