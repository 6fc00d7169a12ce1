"""Compiled passes over the interleaved bands of a large 8-bit image.

Each handles all bands at once, where OpenCV makes a pass for each band or looks up each byte.
"""

from collections.abc import Sequence

import numpy as np

from maapo._util.jit import compiled, unsigned

MOST_BANDS = 4
_PERIOD = 12  # bytes after which the bands of any such image repeat
_BLOCK = 128 * _PERIOD  # bytes painted at a time, which stay in the processor's first cache


def count_bytes(pixels: np.ndarray) -> np.ndarray:
    """Return the bands × 256 counts of a C-contiguous image of fewer than 2^32 pixels."""
    # A table for each position keeps runs of equal samples from waiting for one counter. The
    # padding keeps the tables from sharing cache lines' addresses.
    counts = np.zeros((_PERIOD, 264), np.uint32)
    _count(_read_only(pixels), counts)
    return counts[:, :256].reshape(-1, np.atleast_3d(pixels).shape[2], 256).sum(0, np.int64)


def steps_of(tables: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Describe each band's table of 256 bytes by the levels at which it changes, and by how much.

    Both arrays have a row for each change, and a column for each byte of a block.
    """
    changes = [np.diff(table, prepend=np.uint8(0)) for table in tables]  # modulo 256
    starts = [np.union1d([0], np.flatnonzero(each)) for each in changes]
    levels, amounts = np.zeros((2, max(map(len, starts)), _BLOCK), np.uint8)
    for band, at in enumerate(starts):
        levels[: len(at), band :: len(tables)] = at[:, None]
        amounts[: len(at), band :: len(tables)] = changes[band][at, None]
    return levels, amounts


def paint_bytes(pixels: np.ndarray, steps: tuple[np.ndarray, np.ndarray], out: np.ndarray) -> None:
    """Apply the tables of `steps_of` to a C-contiguous image."""
    _paint(_read_only(pixels), *steps, out.reshape(-1))


def _read_only(pixels: np.ndarray) -> np.ndarray:
    """A flat view, always read-only so that each loop is compiled for one type."""
    flat = pixels.reshape(-1)
    flat.flags.writeable = False
    return flat


@compiled
def _count(samples: np.ndarray, counts: np.ndarray) -> None:
    whole = len(samples) - len(samples) % _PERIOD
    for start in range(0, whole, _PERIOD):
        for position in range(_PERIOD):
            counts[position, samples[unsigned(start + position)]] += 1
    for index in range(whole, len(samples)):
        counts[index - whole, samples[index]] += 1


@compiled
def _paint(samples: np.ndarray, levels: np.ndarray, amounts: np.ndarray, out: np.ndarray) -> None:
    """Comparing and adding vectorises, and looking up does not."""
    for start in range(0, len(samples), _BLOCK):
        source, target = samples[start : start + _BLOCK], out[start : start + _BLOCK]
        first = amounts[0]
        for i in range(len(source)):
            target[i] = first[i]
        for step in range(1, len(levels)):
            level, amount = levels[step], amounts[step]
            for i in range(len(source)):
                target[i] += amount[i] & np.uint8(-np.int8(source[i] >= level[i]))
