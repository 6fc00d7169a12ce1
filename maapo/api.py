"""The public functions that segment an image or a histogram."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from maapo.core.histogram import Histogram
from maapo.io.sources import Source
from maapo.pipeline import saved
from maapo.pipeline.pooling import stack_results
from maapo.pipeline.result import Result, given
from maapo.pipeline.run import run
from maapo.pipeline.selection import select
from maapo.pipeline.settings import Settings
from maapo.thresholding import BandResult, solve


def segment(
    image: Source,
    k: int | Literal["auto"] = 4,
    criterion: str = "otsu",
    optimizer: str = "maapo",
    seed: int = 0,
    population: int = 100,
    evaluations: int = 100_000,
    mask: Source | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    sort: bool = True,
    alpha: float | None = None,
    band: str | int | None = None,
    ignore: float | Sequence[float] | None = None,
    region: Sequence[int] | None = None,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """Divide each band of an image into ``k + 1`` classes.

    Parameters
    ----------
    image : Image, H×W or H×W×B array, path, bytes or binary file
    k : int or "auto"
        Thresholds per band. A band with too few distinct values gets fewer, and a note.
    criterion : str
        "otsu", "kapur", "kapur-paper", "cross-entropy", "renyi" or "min-error".
    optimizer : str
        "maapo", any other name that `minimize` takes, or "exact".
    seed, population, evaluations : int
        For each band's search. The same seed gives the same result.
    mask : array, Image, path, bytes or binary file, optional
        Only pixels where it is not zero are included.
    options : mapping, optional
        The optimizer's own parameters.
    sort : bool
        Store candidates in ascending order, which helps every optimizer. The paper does not.
    alpha : float, optional
        The order of Rényi's entropy; 0.5 by default.
    band : "luminance", a band's name or its index, optional
        Threshold only this, instead of each band.
    ignore : number or numbers, optional
        Leave out pixels that have this value in every band.
    region : (left, top, width, height), optional
        Include only this rectangle.
    callback : callable, optional
        Given the best result so far, up to a hundred times. Return true to stop there.

    Raises
    ------
    MaapoError
        If the image cannot be read or an option makes no sense.

    Examples
    --------
    >>> segment([[10, 12, 200], [11, 205, 210]], k=1).thresholds
    ((13,),)
    """
    selecting: dict[str, Any] = {"band": band, "ignore": ignore, "region": region}
    settings = Settings(
        k,
        criterion,
        optimizer,
        seed,
        population,
        evaluations,
        options or {},
        sort,
        alpha,
        **selecting,
    )
    return run(select(image, settings, mask), settings, callback)


def apply_thresholds(
    image: Source, thresholds: Any, mask: Source | None = None, **settings: Any
) -> Result:
    """Segment an image with thresholds that are already known.

    Parameters
    ----------
    image, mask
        As for `segment`.
    thresholds : one ascending list per band, a Result, or a result file's path or bytes
        A result brings its choice of band, its ignored values and its criterion with it, and is
        refused for an image of other bands or another depth.
    **settings
        ``band``, ``ignore`` and ``region`` as for `segment`; ``criterion`` and ``alpha`` to say
        what the score and the gap measure.
    """
    if unknown := settings.keys() - {"band", "ignore", "region", "criterion", "alpha"}:
        raise TypeError(f"apply_thresholds() got an unexpected keyword argument {min(unknown)!r}")
    if isinstance(thresholds, (str, os.PathLike, bytes)):
        thresholds = saved.load(thresholds)
    elif isinstance(thresholds, Result):
        thresholds = saved.Saved.of(thresholds)
    if isinstance(thresholds, saved.Saved):
        return thresholds.apply(image, mask, **settings)
    checked = Settings(**settings)
    return given(select(image, checked, mask), checked, thresholds)


def segment_stack(
    source: Any, *, pooled: bool = False, mask: Source | None = None, **options: Any
) -> Iterator[Result]:
    """Yield one result per frame of a file.

    Parameters
    ----------
    source : path, bytes or binary file
    pooled : bool
        Find one set of thresholds on all frames together, instead of a set for each.
    mask, **options
        As for `segment`.
    """
    return stack_results(source, Settings(**options), mask, pooled)


def find_thresholds(
    counts: ArrayLike,
    k: int | Literal["auto"] = 4,
    criterion: str = "otsu",
    optimizer: str = "maapo",
    seed: int = 0,
    population: int = 100,
    evaluations: int = 100_000,
    *,
    options: Mapping[str, Any] | None = None,
    sort: bool = True,
    alpha: float | None = None,
) -> BandResult:
    """Find ``k`` thresholds on a histogram whose index is the level.

    The options are those of `segment`. A histogram of up to 256 levels is taken as 8-bit data.

    Examples
    --------
    >>> find_thresholds([5, 9, 0, 0, 7, 3], k=1, optimizer="exact").thresholds
    (2,)
    """
    settings = Settings(
        k, criterion, optimizer, seed, population, evaluations, options or {}, sort, alpha
    )
    return solve(Histogram.of_counts(counts), settings)
