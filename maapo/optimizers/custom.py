"""Turn a user's function, or a file that defines one, into an `Optimizer`."""

import contextlib
import hashlib
import inspect
import pickle
import re
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path, PurePath
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

from maapo._util.errors import MaapoError, choice
from maapo.optimizers.description import Optimizer
from maapo.optimizers.problem import Problem, describe_error
from maapo.optimizers.registry import OPTIMIZERS

IN_FILE = re.compile(r"(.+\.py)(?::(.*))?", re.IGNORECASE | re.DOTALL)


def find_optimizer(value: object, *, allow_files: bool = False) -> Optimizer:
    """Return the optimizer for a name, a function of a `Problem`, or ``"file.py:function"``.

    Loading a file runs it. Only the command line and Python callers may pass ``allow_files``;
    text from an address, an upload or a saved file must never be given it.
    """
    if isinstance(value, Optimizer):
        return value
    if callable(value):
        name = _name(value)
        return _describe(name, f"{name} (Python function)", _Function(value), value)
    if allow_files and isinstance(value, str) and (match := IN_FILE.fullmatch(value.strip())):
        in_file = _FunctionInFile(Path(match[1]), match[2] or "")
        return _describe(in_file.name, match[0], in_file, [in_file.source, in_file.function])
    return choice("optimizer", value, OPTIMIZERS)


def _describe(name: str, origin: str, search: Callable[[Problem], None], code: object) -> Optimizer:
    digest = hashlib.sha256()
    for part in _code_parts(code, {}):
        digest.update(part)
    return Optimizer(
        name,
        name,
        search,
        summary="Your own optimizer.",
        citation=origin,
        confidence=f"The digest of its code is {digest.hexdigest()[:12]}.",
        min_population=1,
        takes_problem=True,
        in_paper=False,
        digest=digest.hexdigest()[:12],
    )


def _name(function: Any) -> str:
    while isinstance(function, partial) and not hasattr(function, "__name__"):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


class _Function:
    """A function that reaches workers by value, since they cannot import a notebook or a script."""

    def __init__(self, function: Callable[[Problem], object]) -> None:
        self.function = function

    def __call__(self, problem: Problem) -> None:
        self.function(problem)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        module = inspect.getmodule(getattr(self.function, "func", self.function))
        with contextlib.ExitStack() as stack:
            if module and _is_users(module):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return _unpickle_function, (cloudpickle.dumps(self.function),)
            except Exception as error:
                raise MaapoError(
                    f"The optimizer {_name(self.function)} cannot be sent to workers ({error}). "
                    "Use jobs=1."
                ) from error


def _unpickle_function(pickled: bytes) -> _Function:
    return _Function(pickle.loads(pickled))


class _FunctionInFile:
    """Workers get the source as it was read here, so editing the file does not affect a study."""

    def __init__(self, path: Path, name: str) -> None:
        if not name.isidentifier():
            raise MaapoError(f"Name a function after the file, as in {path}:search.")
        try:
            self.source = path.read_bytes()
        except OSError as error:
            raise MaapoError(f"Cannot read {path}: {error.strerror}.") from error
        self.path, self.name = path.resolve(), name

    def __call__(self, problem: Problem) -> None:
        self.function(problem)

    def __getstate__(self) -> dict[str, Any]:
        return {"source": self.source, "path": self.path, "name": self.name}

    @cached_property
    def function(self) -> Callable[[Problem], object]:
        module = ModuleType(f"maapo_custom_{hashlib.sha256(self.source).hexdigest()[:12]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))  # it may import the files beside it
        try:
            exec(compile(self.source, self.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise MaapoError(f"Cannot load {self.path.name}. {describe_error(error)}") from error
        if not callable(function := getattr(module, self.name, None)):
            raise MaapoError(f"{self.path.name} has no function named {self.name}.")
        return function


def _code_parts(value: Any, seen: dict[int, object]) -> Iterator[bytes]:
    """What a function's behaviour depends on: its code, and the user's code and data that it names.

    Installed libraries count by name only. Line numbers and addresses do not count.
    """
    if isinstance(value, (str, bytes, int, float, complex, range, PurePath, type(None))):
        yield repr(value).encode()
        return
    if id(value) in seen:
        return
    seen[id(value)] = value
    yield type(value).__name__.encode()
    for part in _contents(value):
        yield from _code_parts(part, seen)


def _contents(value: Any) -> list[Any]:
    if isinstance(value, (list, tuple)):
        return list(value)
    if isinstance(value, (set, frozenset)):
        return sorted(map(repr, value))
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, CodeType):
        return [value.co_code, list(value.co_names), list(value.co_consts)]
    if isinstance(value, CellType):
        with contextlib.suppress(ValueError):  # the variable has no value yet
            return [value.cell_contents]
    if isinstance(value, SimpleNamespace):
        return [vars(value)]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, (staticmethod, classmethod, property)):
        return [getattr(value, "fget", None) or inspect.unwrap(value)]  # type: ignore[arg-type]
    if isinstance(value, ModuleType):
        file = Path(getattr(value, "__file__", None) or "")
        if not (_is_users(value) and file.is_file()):
            return [value.__name__]
        return [file.read_bytes(), *(v for v in vars(value).values() if inspect.ismodule(v))]
    if not _is_users(sys.modules.get(getattr(value, "__module__", None) or type(value).__module__)):
        if hasattr(value, "tobytes") and not isinstance(value, type):  # an array
            return [value.tobytes()]
        return [getattr(value, "__qualname__", None)]
    if isinstance(value, FunctionType):
        named = [value.__globals__.get(name) for name in _names(value.__code__)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, value.__closure__, named]
    if isinstance(value, type):
        members = vars(value).items()
        return [value.__bases__, [v for n, v in members if callable(v) or not n.startswith("__")]]
    return [type(value), getattr(value, "__wrapped__", None) or getattr(value, "__dict__", None)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_users(module: ModuleType | None) -> bool:
    """Whether a module is neither Python's, nor installed, nor this package."""
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    return bool(file) and not (
        str(file).startswith(installed) or _PACKAGE in Path(str(file)).parents
    )


_PACKAGE = Path(__file__).parents[1]
