"""An array of uncompressed samples within a file."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from maapo.io.stored import require_whole


@dataclass(frozen=True)
class RawArray:
    """Uncompressed samples in C order within a file.

    Unlike a memory map, it adds nothing to the process's memory, and a full disk is an error and
    not a crash.
    """

    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def __setitem__(self, index: tuple[slice, ...], block: np.ndarray) -> None:
        block = np.ascontiguousarray(block, self.dtype)
        with open(self.path, "r+b") as file:
            for position, run in self._runs(index, block):
                file.seek(position)
                file.write(run.data)

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        shape = [len(range(size)[part]) for part, size in zip(index, self.shape, strict=True)]
        block = np.empty(shape, self.dtype)
        with open(self.path, "rb") as file:
            for position, run in self._runs(index, block):
                file.seek(position)
                require_whole(file.readinto(run.data) == run.nbytes)
        return block

    def _runs(self, index: tuple[slice, ...], block: np.ndarray) -> Iterator[tuple[int, Any]]:
        """The parts of a block that are contiguous in the file, each with its position."""
        last = max((n for n, size in enumerate(block.shape) if size < self.shape[n]), default=0)
        steps = [math.prod(self.shape[n + 1 :]) * block.itemsize for n in range(block.ndim)]
        start = self.offset + sum(part.start * n for part, n in zip(index, steps, strict=True))
        for position in np.ndindex(block.shape[:last]):
            within = sum(at * step for at, step in zip(position, steps, strict=False))
            yield start + within, block[position]
