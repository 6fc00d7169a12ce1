"""Find what surrounds a region, for the stages that remove small ones."""

import numpy as np

from maapo.core.regions import Regions


def commonest_neighbours(
    regions: Regions, chosen: np.ndarray, values: np.ndarray
) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Return the samples of the chosen regions, and the commonest value around each one's region.

    ``chosen`` is indexed by region number. Only values other than 0 count, of samples that share a
    side with the region and are in no chosen one. A tie goes to the least value; none gives 0.
    """
    numbers = regions.numbers
    where = np.unravel_index(np.flatnonzero(regions.paint(chosen)), numbers.shape)
    own = numbers[where].astype(np.int64)
    votes = []
    for axis, length in enumerate(numbers.shape):
        for step in -1, 1:
            beside = (*where[:axis], np.clip(where[axis] + step, 0, length - 1), *where[axis + 1 :])
            counts = (values[beside] != 0) & ~chosen[numbers[beside]]
            votes.append((own << 32 | values[beside])[counts])
    pairs, tally = np.unique(np.concatenate(votes), return_counts=True)
    pairs = pairs[np.argsort(-tally, kind="stable")]
    voters, first = np.unique(pairs >> 32, return_index=True)
    winners = np.zeros(len(chosen), dtype=values.dtype)
    winners[voters] = pairs[first] & 0xFFFFFFFF
    return where, winners[own]
