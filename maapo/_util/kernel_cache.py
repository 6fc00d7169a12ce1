"""The disk cache of compiled kernels.

Numba's own does not notice a change in a function or a constant that a kernel takes from another
file, refuses to work without a writable folder, even one already filled, and runs damaged code.
"""

import contextlib
import hashlib
import inspect
import logging
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, config, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from maapo._util.errors import MaapoError
from maapo._util.storage import write_file

CHECKSUM_BYTES = 32


def cached_dispatcher(function: Callable[..., Any], options: dict[str, Any], stamp: bytes) -> Any:
    """Compile ``function`` on demand, unless a kernel was saved with the same ``stamp``."""
    dispatcher: Any = numba.njit(**options)(function)
    dispatcher._cache = _Cache(function, stamp + numba.__version__.encode())
    return dispatcher


class _Cache(caching.NullCache):
    """One file per signature and processor, so that processes compiling at once cannot mix them."""

    def __init__(self, function: Callable[..., Any], stamp: bytes) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._beside = Path(inspect.getfile(function)).with_name("__pycache__")
        self._stamp = stamp

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # the rest of Numba's start-up serves only compiling
        for path in self._paths(sig, target_context):
            with contextlib.suppress(OSError):
                content = path.read_bytes()
                checksum, code = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
                if checksum == self._checksum(code):
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(code))
        logging.getLogger("maapo._util.jit").info("Compiling %s", self._name)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        code = serialize.dumps(cres._reduce())
        for path in self._paths(sig, cres.target_context):
            with contextlib.suppress(MaapoError):
                return write_file(path, self._checksum(code) + code)

    def _checksum(self, code: bytes) -> bytes:
        """Differs if the source has changed or the file is damaged."""
        return hashlib.sha256(self._stamp + code).digest()

    def _paths(self, sig: Any, target_context: Any) -> list[Path]:
        """Where to look, and to write if that is allowed."""
        variant = repr((sig, target_context.codegen().magic_tuple(), sys.implementation.cache_tag))
        name = f"{self._name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.kernel"
        if chosen := getattr(config, "CACHE_DIR", ""):
            return [Path(chosen, name)]
        return [self._beside / name, Path(user_cache_dir("maapo", appauthor=False), name)]
