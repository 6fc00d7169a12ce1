"""Function signatures and docstrings derived from the table of options."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from maapo.pipeline.options import OPTIONS

T = TypeVar("T")


def takes_options(
    names: list[str], positional: tuple[str, ...] = ()
) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Spell out a function's last parameter, ``**given``, in its signature and docstring.

    The function receives only the options that the caller gave, so a preset can fill in the rest.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        declared = inspect.signature(function)
        first, *own, _ = declared.parameters.values()
        kind = inspect.Parameter
        parameters = [first, *own]
        parameters[1:1] = [
            kind(
                name,
                kind.POSITIONAL_OR_KEYWORD if name in positional else kind.KEYWORD_ONLY,
                default=OPTIONS[name].default,
            )
            for name in names
        ]
        signature = declared.replace(parameters=sorted(parameters, key=lambda each: each.kind))
        known = set(signature.parameters)
        order = [
            each.name for each in signature.parameters.values() if each.kind < kind.KEYWORD_ONLY
        ]

        @wraps(function)
        def with_options(*args: Any, **kwargs: Any) -> T:
            given = dict(zip(order, args, strict=False), **kwargs)
            if len(given) < len(args) + len(kwargs) or not known.issuperset(given):
                try:
                    signature.bind(*args, **kwargs)  # it is slow, so it only words the error
                except TypeError as error:
                    raise TypeError(f"{function.__name__}() {error}") from None
            return function(**given)

        entries = "\n    ".join(f"{name}\n        {OPTIONS[name].help}" for name in names)
        with_options.__doc__ = (function.__doc__ or "").replace("**options", entries)
        with_options.__signature__ = signature  # type: ignore[attr-defined]
        return with_options

    return decorate
