"""Suppress the decoding libraries' warnings and log records in the current thread.

``warnings.catch_warnings`` would silence every thread, and can leave them silenced. These filters
act only on the thread that is inside `quietly`.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

_inside = ContextVar("inside", default=False)


class _AnyWhileInside(type):
    def __subclasscheck__(cls, subclass: type) -> bool:
        return _inside.get()


class _Suppressed(Warning, metaclass=_AnyWhileInside):
    """The category that every warning belongs to inside `quietly`, and none outside."""


_IGNORE = ("ignore", None, _Suppressed, None, 0)

# A logger's filter does not see its children's records.
for _logger in ("imagecodecs", "tifffile", "pydicom", "pydicom.pixels.decoders.base"):
    logging.getLogger(_logger).addFilter(lambda record: not _inside.get())


@contextmanager
def quietly() -> Iterator[None]:
    filters: Any = warnings.filters
    filters.insert(0, _IGNORE)
    token = _inside.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _inside.reset(token)
        with suppress(ValueError):  # another thread reset the filters
            filters.remove(_IGNORE)
