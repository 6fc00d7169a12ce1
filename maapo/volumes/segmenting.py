"""From a file or an array to a `VolumeResult`."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo.export.names import stem_of
from maapo.io.volumes import Volume
from maapo.io.volumes.saving import check_room
from maapo.pipeline.bands import with_fixed_hue
from maapo.pipeline.result import Result
from maapo.pipeline.run import Plan, run
from maapo.pipeline.saved import Saved
from maapo.volumes.masks import open_mask
from maapo.volumes.opening import read_volume, snapshot
from maapo.volumes.result import VolumeResult
from maapo.volumes.running import Runner
from maapo.volumes.selection import VolumeSelection, select_volume


def segment_volume(
    source: Any,
    plan: Plan,
    mask: Any = None,
    *,
    axes: str | None = None,
    pooled: bool | str = False,
    runner: Runner | None = None,
    out: Path | None = None,
    callback: Callable[[Result], object] | None = None,
) -> VolumeResult:
    """Segment a volume as ``plan`` says. Its mask is given apart, since it has three dimensions.

    ``pooled`` names the axes, T or C, that share their thresholds. True means T. If the labels
    are to be written to the folder ``out``, its free space is checked before any work.
    """
    volume = read_volume(source, plan.settings, axes)
    if out is not None:
        channels = len(volume.band_names) if plan.settings.band is None else 1
        size = volume.size("T") * channels * math.prod(volume.grid)
        check_room(out / f"{stem_of(volume.name)}-labels{volume.suffix}", volume, size)
    return segment_selection(select_for(volume, plan, mask, pooled, runner), plan, callback)


def select_for(
    volume: Volume,
    plan: Plan,
    mask: Any = None,
    pooled: bool | str = False,
    runner: Runner | None = None,
) -> VolumeSelection:
    """Count a volume's histograms, after refusing a plan that could not be completed."""
    if plan.refinement is not None:
        raise MaapoError("A volume cannot be refined, because SSIM and FSIM are made for images.")
    aligned = None if mask is None else snapshot(open_mask(mask, volume))
    settings = with_fixed_hue(plan.settings)  # every block must cut the circle at one place
    return select_volume(volume, settings, aligned, _pooled_axes(pooled), runner or Runner())


def segment_selection(
    selection: VolumeSelection, plan: Plan, callback: Callable[[Result], object] | None = None
) -> VolumeResult:
    known = _for_each_time(plan, selection)
    plan = replace(plan, settings=with_fixed_hue(plan.settings), pooled=False, thresholds=known)
    watch = callback and (lambda result: callback(VolumeResult.of(result)))
    return VolumeResult.of(run(selection, plan, watch))


def _pooled_axes(pooled: bool | str) -> str:
    if isinstance(pooled, (bool, np.bool_)):
        return "T" if pooled else ""
    if not (isinstance(pooled, str) and set(pooled.upper()) <= set("TC")):
        raise MaapoError(f'pooled must be True, False, "T", "C" or "TC", not {pooled!r}.')
    return "".join(axis for axis in "TC" if axis in pooled.upper())


def _for_each_time(plan: Plan, selection: VolumeSelection) -> Any:
    """Thresholds that are given for the channels serve every time point."""
    known, names = plan.thresholds, selection.image.band_names
    each = len(set(selection.band_of[0].tolist()))
    repeats = len(names) // each
    if isinstance(known, Saved) and repeats > 1 and len(known.thresholds) == each:
        channels = selection.image.derive(band_names=selection.channel_names[:each])
        known.check_fit(channels, plan.settings)
        return replace(known, thresholds=known.thresholds * repeats, band_names=names)
    if isinstance(known, (list, tuple)) and len(known) == each and not np.isscalar(known[0]):
        return list(known) * repeats
    return known
