"""Sums over any run of bins in constant time, without subtraction.

A difference of prefix sums loses a faint class beside a heavy one: its digits cancel. A disjoint
sparse table instead holds, for each power of two, the sums from every bin to the middle of its
block, so that any run is two entries added.
"""

import numpy as np

from maapo._util.jit import compiled


def sum_table(quantities: np.ndarray) -> np.ndarray:
    """From bins × quantities to levels × bins × quantities."""
    bins, count = quantities.shape
    levels = max(1, (bins - 1).bit_length())
    table, padded = np.empty((levels, 1 << levels, count)), np.zeros((1 << levels, count))
    padded[:bins] = quantities
    for level, sums in enumerate(table):
        source, target = (each.reshape(-1, 2, 1 << level, count) for each in (padded, sums))
        np.cumsum(source[:, 0, ::-1], axis=1, out=target[:, 0, ::-1])
        np.cumsum(source[:, 1], axis=1, out=target[:, 1])
    return table


def run_sums(table: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Quantities × runs: the sums over the bins ``starts[i] <= bin < stops[i]``."""
    sums = np.empty((table.shape[2], len(starts)))
    _add_halves(table, starts, stops, sums)
    return sums


@compiled
def _add_halves(table: np.ndarray, starts: np.ndarray, stops: np.ndarray, sums: np.ndarray) -> None:
    for i in range(len(starts)):
        first, last = starts[i], stops[i] - 1
        level = 0
        while (first ^ last) >> (level + 1):
            level += 1
        for q in range(table.shape[2]):
            sums[q, i] = table[level, first, q] + (table[level, last, q] if last > first else 0.0)
