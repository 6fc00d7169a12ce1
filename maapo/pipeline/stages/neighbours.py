"""Find what surrounds a region, for the stages that remove small ones."""

import numpy as np


def commonest_neighbours(
    regions: np.ndarray, chosen: np.ndarray, values: np.ndarray
) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Return the samples of the chosen regions, and the commonest value around each one's region.

    ``chosen`` is indexed by region number. Only values other than 0 count, of samples that share a
    side with the region and are in no chosen one. A tie goes to the least value; none gives 0.
    """
    where = np.unravel_index(np.flatnonzero(chosen.take(regions)), regions.shape)
    own = regions[where].astype(np.int64)
    votes = []
    for axis, length in enumerate(regions.shape):
        for step in -1, 1:
            beside = (*where[:axis], np.clip(where[axis] + step, 0, length - 1), *where[axis + 1 :])
            counts = (values[beside] != 0) & ~chosen[regions[beside]]
            votes.append((own << 32 | values[beside])[counts])
    pairs, tally = np.unique(np.concatenate(votes), return_counts=True)
    pairs = pairs[np.argsort(-tally, kind="stable")]
    voters, first = np.unique(pairs >> 32, return_index=True)
    winners = np.zeros(len(chosen), dtype=values.dtype)
    winners[voters] = pairs[first] & 0xFFFFFFFF
    return where, winners[own]
