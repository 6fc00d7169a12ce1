"""Decorators that compile a loop with Numba. Numba is imported when a kernel is first called."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cached_property, update_wrapper
from numbers import Number
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

unsigned: Any = np.uint64  # such an index needs no test for a negative one

_stamps: dict[str, bytes] = {}  # by module: a digest of all that went into its kernels


def compiled(function: F) -> F:
    """For a loop that allocates nothing: its caller owns every array.

    Numba's reference counting, which would cost more than the arithmetic, can then be left out.
    There is no fastmath, so a result does not depend on the processor's vector width.
    """
    return kernel(function, _nrt=False, no_cfunc_wrapper=True)


def monomorphic(function: F) -> F:
    """Like `compiled`, for a kernel whose arguments always have the same types.

    They are inspected on the first call only, which saves microseconds on each later call with
    named tuples. An array of another dtype or layout would be misread, so the caller must create
    every array itself.
    """
    lazy: Any = compiled(function)

    def first_call(*arguments: Any) -> Any:
        dispatcher = lazy.dispatcher
        lazy.entry_point = dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments)))
        return lazy.entry_point(*arguments)

    lazy.entry_point = first_call
    return cast(F, lazy)


def inlined(function: F) -> F:
    """Likewise, for what runs once per member or coordinate."""
    return kernel(function, _nrt=False, no_cfunc_wrapper=True, forceinline=True)


def kernel(function: F, **options: Any) -> F:
    """Compile on first call, cache on disk, and release the GIL so that users do not queue."""
    return cast(F, Kernel(function, {"nogil": True, "error_model": "numpy", **options}))


class Kernel:
    """A Numba dispatcher that is created when Python or another kernel first calls it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._arguments = function, options, _stamp(function, options)

    @cached_property
    def dispatcher(self) -> Any:
        from maapo._util.kernel_cache import cached_dispatcher

        return cached_dispatcher(*self._arguments)

    @cached_property
    def entry_point(self) -> Callable[..., Any]:
        return self.dispatcher

    __call__ = property(attrgetter("entry_point"))  # unlike a method, this adds no Python frame
    _numba_type_ = property(attrgetter("dispatcher._numba_type_"))


def _stamp(function: Callable[..., Any], options: dict[str, Any]) -> bytes:
    """Changes with the function's file, and with the numbers and kernels that the file imports."""
    digest = hashlib.sha256(Path(inspect.getfile(function)).read_bytes())
    digest.update(repr(options).encode())
    for value in function.__globals__.values():
        if isinstance(value, Number):
            digest.update(repr(value).encode())
        home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
        digest.update(_stamps.get(home, b""))
    _stamps[function.__module__] = digest.digest()
    return digest.digest()
