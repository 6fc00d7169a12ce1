"""How every hot loop is compiled, and kept for the next start.

Numba's own disk cache does not notice a change in a function or a constant that a kernel takes from
another file, and refuses to work without a writable folder, even one already filled.
"""

import contextlib
import hashlib
import inspect
import logging
import pickle
import sys
from collections.abc import Callable
from numbers import Number
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, compiler, config, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from maapo._util.errors import MaapoError
from maapo._util.storage import write_file

F = TypeVar("F", bound=Callable[..., Any])

unsigned: Any = np.uint64  # such an index needs no test for a negative one

_stamps: dict[str, bytes] = {}  # by module: a digest of all that went into its kernels


def compiled(function: F) -> F:
    """For a loop that allocates nothing: its caller owns every array.

    Numba's reference counting, which would cost more than the arithmetic, can then be left out.
    There is no fastmath, so a result does not depend on the processor's vector width.
    """
    return kernel(function, _nrt=False, no_cfunc_wrapper=True)


def inlined(function: F) -> F:
    """Likewise, for what runs once per member or coordinate."""
    return kernel(function, _nrt=False, no_cfunc_wrapper=True, forceinline=True)


def kernel(function: F, **options: Any) -> F:
    """Compile on first call, cache on disk, and release the GIL so that users do not queue."""
    options = {"nogil": True, "error_model": "numpy", **options}
    dispatcher: Any = numba.njit(**options)(function)
    dispatcher._cache = _Cache(function, _stamp(function, options))
    return cast(F, dispatcher)


def _stamp(function: Callable[..., Any], options: dict[str, Any]) -> bytes:
    """Changes with the function's file, and with the numbers and kernels that the file imports."""
    digest = hashlib.sha256(Path(inspect.getfile(function)).read_bytes())
    digest.update(repr((numba.__version__, options)).encode())
    for value in function.__globals__.values():
        if isinstance(value, Number):
            digest.update(repr(value).encode())
        home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
        digest.update(_stamps.get(home, b""))
    _stamps[function.__module__] = digest.digest()
    return digest.digest()


class _Cache(caching.NullCache):
    """One file per signature and processor, so that processes compiling at once cannot mix them."""

    def __init__(self, function: Callable[..., Any], stamp: bytes) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._beside = Path(inspect.getfile(function)).with_name("__pycache__")
        self._stamp = stamp

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # the rest of Numba's start-up serves only compiling
        for path in self._paths(sig, target_context):
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                content = path.read_bytes()
                if content.startswith(self._stamp):
                    parts = pickle.loads(content.removeprefix(self._stamp))
                    return compiler.CompileResult._rebuild(target_context, *parts)
        logging.getLogger(__name__).info("Compiling %s", self._name)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        content = self._stamp + serialize.dumps(cres._reduce())
        for path in self._paths(sig, cres.target_context):
            with contextlib.suppress(MaapoError):
                return write_file(path, content)

    def _paths(self, sig: Any, target_context: Any) -> list[Path]:
        """Where to look, and to write if that is allowed."""
        variant = repr((sig, target_context.codegen().magic_tuple(), sys.implementation.cache_tag))
        name = f"{self._name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.kernel"
        if chosen := getattr(config, "CACHE_DIR", ""):
            return [Path(chosen, name)]
        return [self._beside / name, Path(user_cache_dir("maapo", appauthor=False), name)]
