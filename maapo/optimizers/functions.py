"""Minimising a user's own function."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maapo._util.errors import MaapoError
from maapo.optimizers.custom import find_optimizer
from maapo.optimizers.description import real_numbers
from maapo.optimizers.driver import Run, Search
from maapo.optimizers.problem import Problem
from maapo.optimizers.task import Floats


def minimize(
    f: Callable[[Floats], Any],
    lower: ArrayLike,
    upper: ArrayLike,
    optimizer: str | Callable[[Problem], object] = "maapo",
    seed: int = 0,
    population: int = 100,
    evaluations: int = 100_000,
    vectorized: bool = False,
    *,
    options: Mapping[str, Any] | None = None,
    callback: Callable[[Run], object] | None = None,
) -> Run:
    """Minimise ``f`` over the box from ``lower`` to ``upper``.

    Parameters
    ----------
    f
        Maps a point of D coordinates to a number. It gets a copy, which it may keep or change.
        NaN counts as infinity.
    lower, upper
        D finite bounds each. Either may be one number, which then holds for every coordinate.
    optimizer
        Such as ``"maapo"``, ``"apo"``, ``"pso"`` or ``"de"``, in any letter case. Or your own:
        a function of a `Problem`, or ``"file.py:function"``.
    seed
        A whole number from 0. The same seed gives the same run, watched or not.
    population
        The number of members.
    evaluations
        The budget, which is rounded down to a multiple of the population.
    vectorized
        Whether ``f`` maps n×D points to n values. n is at most the population.
    options
        The optimizer's own parameters by name, such as ``{"epsilon": 0.01}``.
    callback
        Called with the run so far after every ``population`` evaluations. A true return stops it.

    Returns
    -------
    Run
        The best point ``x``, its ``value``, the ``evaluations`` spent and the ``history``.

    Raises
    ------
    MaapoError
        If an argument is invalid, or ``f`` does not return one real number per point.

    Examples
    --------
    >>> run = minimize(lambda x: ((x - 3) ** 2).sum(), [-10, -10], [10, 10], evaluations=20_000)
    >>> run.x.round(3)
    array([3., 3.])
    """
    if not callable(f):
        raise MaapoError(f"f must be a function, not {f!r:.60}.")
    if callback is not None and not callable(callback):
        raise MaapoError(f"callback must be a function, not {callback!r:.60}.")

    def objective(candidates: Floats) -> Floats:
        points = candidates.copy()
        if vectorized:
            return _values(f(points), len(points))
        return np.array([_value(f(point)) for point in points])

    search = Search(
        objective,
        lower,
        upper,
        optimizer=find_optimizer(optimizer, allow_files=True),
        seed=seed,
        population=population,
        evaluations=evaluations,
        options=options,
    )
    if callback is None:
        search.advance()
        return search.snapshot()
    for until in range(search.population, search.budget + 1, search.population):
        search.advance(until)
        if callback(search.snapshot()) or search.finished:
            break
    return search.snapshot()


def _value(returned: object) -> float:
    if isinstance(returned, float):
        return returned
    value = real_numbers("The values of f", returned)
    if value.size != 1:
        raise MaapoError(f"f must return one number for a point, not shape {value.shape}.")
    return value.item()


def _values(returned: object, count: int) -> Floats:
    values = real_numbers("The values of f", returned)
    if values.shape not in ((count,), (count, 1)):
        raise MaapoError(
            f"With vectorized=True, f must return {count} values for {count} points, "
            f"not shape {values.shape}."
        )
    return values.reshape(count)
