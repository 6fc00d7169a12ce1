"""The public functions that segment an image or a histogram."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from maapo._util.errors import MaapoError
from maapo.core.histogram import Histogram
from maapo.fitting.truth import read_truth_frames
from maapo.io.masks import Mask
from maapo.io.sources import Source
from maapo.io.volumes import wants_volume
from maapo.io.volumes.masks import read_any_mask
from maapo.optimizers import find_optimizer
from maapo.pipeline import saved
from maapo.pipeline.options import OPTIONS, in_groups
from maapo.pipeline.reading import read
from maapo.pipeline.result import Result
from maapo.pipeline.run import Plan, run, run_frames
from maapo.pipeline.settings import Settings, filled_in
from maapo.pipeline.signature import takes_options
from maapo.thresholding import BandResult, solve
from maapo.volumes.frames import frame_reader

_POSITIONAL = ("k", "criterion", "optimizer", "seed", "population", "evaluations")
_SEARCH = [option.name for option in in_groups("search", "criterion")]
_NOT_SEARCH = [name for name, option in OPTIONS.items() if option.group != "search"]


@takes_options(list(OPTIONS), _POSITIONAL)
def segment(
    image: Source,
    mask: Source | None = None,
    *,
    preset: str | None = None,
    recipe: Any = None,
    truth: Source | None = None,
    axes: str | None = None,
    volume: bool = False,
    pooled: bool | str = False,
    callback: Callable[[Result], object] | None = None,
    **given: Any,
) -> Result:
    """Divide each band of an image into ``k + 1`` classes.

    Parameters
    ----------
    image : Image, H×W or H×W×B array, PIL image, path, bytes or binary file
    mask : the same, optional
        Only pixels where it is not zero are included.
    preset : str, optional
        The name of a set of options for a common job, such as "nuclei" or "document".
    recipe : Recipe, or a recipe file's path or bytes, optional
        Options that `fit` found. Options that are given override a preset's or a recipe's.
    truth : array, path, bytes or binary file, optional
        A mask of the true classes, which gives the result its ``accuracy``.
    axes : str, optional
        Letters from TCZYX, one for each dimension, which make a NumPy, Zarr or Dask array a
        volume. The result's arrays then have the same axes.
    volume : bool
        Segment all the frames of a file, or a folder of DICOM slices, as one volume. NIfTI and
        Zarr files always are.
    pooled : bool or str
        Let a volume's time points (True or "T"), channels ("C") or both ("TC") share thresholds.
    callback : callable, optional
        Given the best result so far, up to a hundred times. Return true to stop there.
    **options

    Raises
    ------
    MaapoError
        If the image cannot be read or an option makes no sense.

    Examples
    --------
    >>> segment([[10, 12, 200], [11, 205, 210]], k=1).thresholds
    ((13,),)
    """
    planned = partial(make_plan, given, preset=preset, recipe=recipe)
    if wants_volume(image, axes, volume):
        return _of_volume(
            image, planned(), mask, truth, axes=axes, pooled=pooled, callback=callback
        )
    if pooled:
        raise MaapoError("pooled is for volumes. For the frames of a stack, use segment_stack.")
    plan = planned(mask=mask, truth=truth)
    return run(read(image, plan.settings), plan, callback)


@takes_options(_NOT_SEARCH)
def apply_thresholds(
    image: Source,
    thresholds: Any,
    mask: Source | None = None,
    *,
    preset: str | None = None,
    recipe: Any = None,
    truth: Source | None = None,
    axes: str | None = None,
    volume: bool = False,
    **given: Any,
) -> Result:
    """Segment an image with thresholds that are already known.

    Parameters
    ----------
    image, mask, preset, recipe, truth, axes, volume
        As for `segment`.
    thresholds : an ascending list, one such list per band, a Result, or a result file
        A result brings its options with it, except its rectangle, and is refused for an image of
        other bands or another depth. A file is given by its path or its bytes.
    **options
    """
    if isinstance(thresholds, (str, os.PathLike, bytes)):
        thresholds = saved.load(thresholds)
    elif isinstance(thresholds, Result):
        thresholds = saved.Saved.of(thresholds)
    known = () if thresholds is None else thresholds  # None would ask for a search
    planned = partial(make_plan, given, known, preset=preset, recipe=recipe)
    if wants_volume(image, axes, volume):
        return _of_volume(image, planned(), mask, truth, axes=axes)
    plan = planned(mask=mask, truth=truth)
    return run(read(image, plan.settings), plan)


@takes_options(list(OPTIONS))
def segment_stack(
    source: Any,
    *,
    axes: str | None = None,
    pooled: bool = False,
    mask: Source | None = None,
    preset: str | None = None,
    recipe: Any = None,
    truth: Source | None = None,
    **given: Any,
) -> Iterator[Result]:
    """Yield one result per frame of a file, or per slice of an array or a volume.

    Parameters
    ----------
    source : path, bytes, binary file or array
    axes : str, optional
        Letters from TCZYX, one for each dimension of an array; "ZYX" by default. A last axis C
        holds the bands of each frame.
    pooled : bool
        Find one set of thresholds on all frames together, instead of a set for each. The channels
        of a hyperstack get a set each.
    mask, preset, recipe, truth
        As for `segment`. A mask with several planes applies plane by plane.
    **options
    """
    plan = make_plan(given, preset=preset, recipe=recipe, mask=mask, truth=truth, pooled=pooled)
    seekable = hasattr(source, "seekable") and source.seekable()
    if pooled and hasattr(source, "read") and not seekable:
        source = source.read()  # it is needed twice
    return run_frames(frame_reader(source, plan.settings, axes), plan)


@takes_options(_SEARCH, _POSITIONAL)
def find_thresholds(counts: ArrayLike, **given: Any) -> BandResult:
    """Find ``k`` thresholds on a histogram.

    Parameters
    ----------
    counts : array
        The index is the level. A histogram of up to 256 levels is taken as 8-bit data.
    **options

    Examples
    --------
    >>> find_thresholds([5, 9, 0, 0, 7, 3], k=1, optimizer="exact").thresholds
    (2,)
    """
    return solve(Histogram.of_counts(counts), Settings(**_with_optimizer_loaded(given)))


def make_plan(
    given: Mapping[str, Any],
    thresholds: Any = None,
    *,
    preset: str | None = None,
    recipe: Any = None,
    mask: Source | Mask | None = None,
    truth: Source | None = None,
    pooled: bool = False,
    refinement: Mapping[str, Any] | None = None,
) -> Plan:
    """Check a caller's arguments and read the files that they name. ``given`` holds options."""
    given = _with_optimizer_loaded(given)
    if not isinstance(thresholds, saved.Saved):
        settings = filled_in(given, preset, None if recipe is None else _recipe_options(recipe))
    elif preset is None and recipe is None:
        settings = thresholds.carried(**given)
    else:
        raise MaapoError("A saved result brings its own options, so it takes no preset or recipe.")
    return Plan(
        settings,
        None if mask is None else read_any_mask(mask),
        thresholds,
        pooled,
        refinement=refinement,
        truths=() if truth is None else read_truth_frames(truth),
    )


def _with_optimizer_loaded(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """Run the file of an optimizer such as "mine.py:search". The app never comes through here."""
    name = given.get("optimizer")
    if isinstance(name, str) and ".py" in name.lower():
        return {**given, "optimizer": find_optimizer(name, allow_files=True)}
    return given


def _of_volume(source: Any, plan: Plan, mask: Any, truth: Any, **choices: Any) -> Result:
    from maapo.volumes.segmenting import segment_volume  # images need not load it

    if truth is not None:
        raise MaapoError("A volume takes no truth. Use maapo.accuracy(result.labels, truth).")
    return segment_volume(source, plan, mask, **choices)


def _recipe_options(recipe: Any) -> Mapping[str, Any]:
    from maapo.fitting.recipe import load_recipe

    return load_recipe(recipe).options
