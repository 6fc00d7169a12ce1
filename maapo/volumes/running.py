"""Running a function on blocks: with Dask where it is installed and helps, or one after another."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, TypeVar

from maapo.io.volumes import Box, Volume
from maapo.volumes.tiling import Block

T = TypeVar("T")
Work = Callable[[Block, Any], T]  # also given the block's samples, if Dask has computed them
Progress = Callable[[str, int, int], object]  # an activity, the blocks that are done, and all

_FEW_BLOCKS = 8  # up to here, importing Dask takes longer than it saves
_THREADS = 4  # each holds a block, and more would wait for the disk
_ROUND = 8  # blocks for each worker between two reports of progress


@dataclass(frozen=True)
class Runner:
    """Where blocks are processed, and who is told how far that is.

    Attributes
    ----------
    client : distributed.Client, optional
        Its workers process the blocks. Without it, a Dask array uses Dask's configured scheduler,
        and any other volume uses this process's threads.
    """

    client: Any = None
    progress: Progress | None = None

    def map(
        self,
        activity: str,
        work: Work[T],
        blocks: Sequence[Block],
        volume: Volume,
        needed: Callable[[Box], Box],
        one_by_one: bool = False,
    ) -> Iterator[T]:
        """Yield each block's result in order.

        ``needed`` gives the box that the work reads. Without an ``activity``, no progress is shown.
        """
        plain = not (volume.is_dask or self.client) and len(blocks) <= _FEW_BLOCKS
        plain = plain or (one_by_one and not volume.is_dask) or not find_spec("dask")
        workers = sum(self.client.nthreads().values()) if self.client else os.cpu_count() or 1
        if not (self.client or volume.is_dask):
            workers = min(workers, _THREADS)
        step = 1 if plain or one_by_one else _ROUND * max(workers, 1)
        for start in range(0, len(blocks), step):
            if self.progress and activity:
                self.progress(activity, start, len(blocks))
            if plain:
                yield work(blocks[start], None)
                continue
            import dask

            options: dict[str, Any] = {"scheduler": self.client} if self.client else {}
            if not (self.client or volume.is_dask):
                options = {"scheduler": "threads", "num_workers": workers}
            round_ = tasks(work, blocks[start : start + step], volume, needed)
            yield from dask.compute(*round_, **options)
        if self.progress and activity:
            self.progress(activity, len(blocks), len(blocks))


def tasks(
    work: Work[T], blocks: Sequence[Block], volume: Volume, needed: Callable[[Box], Box]
) -> list[Any]:
    """A delayed call for each block. A Dask array's own graph supplies its samples."""
    from dask import delayed

    calls = []
    for block in blocks:
        samples = None
        if volume.is_dask:
            lazy = volume.read(block.time, needed(block.box)).rechunk(-1)
            samples = lazy.to_delayed(optimize_graph=False).item()
        calls.append(delayed(_Call(work, block), name="maapo-block", pure=False)(samples))
    return calls


class _Call:
    """Keeps Dask from looking into the work for collections, which would copy or hash it."""

    def __init__(self, work: Work[Any], block: Block) -> None:
        self._work, self._block = work, block

    def __call__(self, samples: Any) -> Any:
        return self._work(self._block, samples)
