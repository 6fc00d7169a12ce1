"""Split touching objects where they narrow, by a watershed on the distance transform.

Every sample climbs the smoothed distance to the background until it reaches a peak. Two peaks stay
separate objects only if the pass between them lies clearly below the lower one. That depth is
relative to the peak, so one setting serves objects of any size.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from maapo.core.regions import LEFT_OUT
from maapo.pipeline.option import Number, Option, Switch
from maapo.pipeline.stages.base import Labelled, Stage
from maapo.pipeline.stages.filters import correlate, gaussian_kernels

_SIGMA = 1.5  # pixels, against the steps in a digital outline
_LEAST_DEPTH = 0.3  # pixels; a shallower pass may be such a step


def split(labelled: Labelled, split: bool, split_depth: float) -> Labelled:
    """The labels stay as they are: only the objects' numbers tell the parts apart."""
    labels, spacing = labelled.labels, labelled.prepared.spacing
    objects, count = np.zeros(labels.shape, np.int32), 0
    for number in sorted(set(labelled.mapping) - {0}):
        inside = labels == number
        if not inside.any():
            continue
        heights = _distances(inside | (labels == LEFT_OUT), spacing)
        heights = correlate(heights, gaussian_kernels(_SIGMA, spacing))
        parts = _watershed(heights, inside, spacing, split_depth)
        objects[inside] = parts + count
        count += int(parts.max())
    return replace(labelled, objects=objects)


def _distances(inside: np.ndarray, spacing: Sequence[float]) -> np.ndarray:
    """The distance from each sample to the nearest that is not ``inside``."""
    if inside.all():
        return np.ones(inside.shape, np.float32)
    if tuple(spacing) == (1, 1):
        import cv2

        return cv2.distanceTransform(inside.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    from scipy import ndimage

    return ndimage.distance_transform_edt(inside, spacing).astype(np.float32)


def _watershed(
    heights: np.ndarray, inside: np.ndarray, spacing: Sequence[float], depth: float
) -> np.ndarray:
    """Number the part that each sample ``inside`` belongs to, in the order of first samples."""
    padded = np.pad(inside, 1)
    directions = np.array([d for d in product((-1, 0, 1), repeat=inside.ndim) if any(d)])
    offsets = directions @ np.cumprod((1, *padded.shape[:0:-1]))[::-1]
    lengths = np.linalg.norm(directions * np.asarray(spacing), axis=1).tolist()
    # Counted from a margin, so that a slice of an array gives the neighbours along a direction.
    margin = offsets.max()
    index = np.flatnonzero(padded.ravel()[margin:])

    def spread(values: np.ndarray, outside: float) -> np.ndarray:
        array = np.full(padded.size, outside, values.dtype)
        array[padded.ravel()] = values
        return array

    own, count = heights[inside], len(index)
    around = spread(own, -np.inf)
    steepest, chosen = np.zeros(count, np.float32), np.zeros(count, np.uint8)
    for number, (offset, length) in enumerate(zip(offsets, lengths, strict=True), 1):
        slope = around[margin + offset :].take(index)
        slope -= own
        slope /= length
        np.maximum(chosen, (slope > steepest) * np.uint8(number), out=chosen)
        np.maximum(steepest, slope, out=steepest)
    places = np.arange(count, dtype=np.int32 if count < 2**31 else np.int64)
    uphill = spread(places, 0).take(index + (margin + np.append(0, offsets))[chosen])
    is_peak = chosen == 0
    basins = (np.cumsum(is_peak, dtype=np.int32) - 1).take(_roots(uphill))

    basin_at = spread(basins, -1)
    firsts, seconds, passes = [], [], []
    for offset in offsets[offsets > 0]:
        other = basin_at[margin + offset :].take(index)
        meet = np.flatnonzero((other != basins) & (other >= 0))
        firsts.append(basins[meet])
        seconds.append(other[meet])
        passes.append(np.minimum(own[meet], around[margin + offset :].take(index[meet])))
    first, second, level = map(np.concatenate, (firsts, seconds, passes))
    leaders = _join(own[is_peak], first, second, level, depth)

    changes = basins[np.append(True, basins[1:] != basins[:-1])]
    distinct, starts = np.unique(leaders[changes], return_index=True)
    numbers = np.zeros(len(leaders), np.int32)
    numbers[distinct[np.argsort(starts)]] = np.arange(1, len(distinct) + 1)
    return numbers[leaders].take(basins)


def _join(
    peaks: np.ndarray, firsts: np.ndarray, seconds: np.ndarray, passes: np.ndarray, depth: float
) -> np.ndarray:
    """Join basins across shallow passes, the highest first. Return each one's leading basin."""
    order = np.argsort(-passes, kind="stable")
    _, highest = np.unique(
        (firsts.astype(np.int64) * len(peaks) + seconds)[order], return_index=True
    )
    order = order[np.sort(highest)]
    leaders, heights = list(range(len(peaks))), peaks.tolist()

    def leader(basin: int) -> int:
        while leaders[basin] != basin:
            leaders[basin] = leaders[leaders[basin]]
            basin = leaders[basin]
        return basin

    for first, second, level in zip(
        firsts[order].tolist(), seconds[order].tolist(), passes[order].tolist(), strict=True
    ):
        lower, higher = sorted((leader(first), leader(second)), key=heights.__getitem__)
        if heights[lower] - level < max(_LEAST_DEPTH, depth * heights[lower]):
            leaders[lower] = higher
    return _roots(np.array(leaders))


def _roots(parents: np.ndarray) -> np.ndarray:
    """Follow each entry's chain of parents to its end."""
    parents = parents.astype(np.intp)
    while not np.array_equal(further := parents.take(parents), parents):
        parents = further
    return parents


STAGE = Stage(
    options=(
        Option(
            "split",
            Switch(),
            False,
            "Split touching objects",
            "Count rounded objects that touch as separate, by dividing them where they narrow.",
            example=True,
        ),
        Option(
            "split_depth",
            Number(0, 1, step=0.01),
            0.04,
            "Narrowing needed to split",
            "By what share a neck must be narrower than the smaller part. Raise it to split less.",
            example=0.2,
        ),
    ),
    apply=split,
    describe=lambda split, split_depth: (
        f"Split touching objects where they narrow by {100 * split_depth:g}% or more."
    ),
    reach=lambda split, split_depth: None,
)
