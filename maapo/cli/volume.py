"""``maapo segment`` on a volume."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from maapo._util.errors import MaapoError
from maapo.cli import options

if TYPE_CHECKING:
    from maapo.volumes.result import VolumeResult

_ONLY_FOR_VOLUMES = ("pool_channels", "scheduler")
_NOT_FOR_VOLUMES = {
    "frame": "Leave it out, or use --stack to segment every slice by itself.",
    "truth": "Compare the labels in Python, with maapo.accuracy(result.labels, truth).",
}


def add_volume_options(parser: ArgumentParser, in_batch: bool = False) -> None:
    group = parser.add_argument_group("volumes")
    group.add_argument(
        "--volume",
        action="store_true",
        help="One result and one label file for a whole stack, or for a folder of DICOM slices. "
        "NIfTI and Zarr need no flag.",
    )
    group.add_argument(
        "--axes", metavar="ZYX", help="The volume's axes, from TCZYX, in place of the file's own."
    )
    if in_batch:
        return
    group.add_argument(
        "--pool-channels", action="store_true", help="One set of thresholds for all its channels."
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="Process its blocks on this Dask cluster."
    )


def is_wanted(arguments: Namespace) -> bool:
    """Whether the file is to be segmented as one volume. Flags that do not fit that are refused."""
    from maapo.io.volumes import wants_volume

    wanted = arguments.volume or (
        not arguments.stack and wants_volume(arguments.file, arguments.axes, False)
    )
    for name, remedy in _NOT_FOR_VOLUMES.items():
        if wanted and getattr(arguments, name) is not None:
            raise MaapoError(f"--{name} cannot be used with a volume. {remedy}")
    for name in _ONLY_FOR_VOLUMES:
        if not wanted and getattr(arguments, name) not in (None, False):
            raise MaapoError(f"--{name.replace('_', '-')} needs --volume.")
    return wanted


@contextmanager
def segmented(arguments: Namespace) -> Iterator["VolumeResult"]:
    """The result. Its later passes run within the block, on the same cluster and with progress."""
    from maapo.volumes.running import Runner
    from maapo.volumes.segmenting import segment_volume

    plan = options.plan_from(Namespace(**vars(arguments) | {"mask": None}))  # it is read by blocks
    pooled = ("T" if arguments.pooled else "") + ("C" if arguments.pool_channels else "")
    with _client(arguments.scheduler) as client, _progress_bars() as progress:
        yield segment_volume(
            arguments.file,
            plan,
            arguments.mask,
            axes=arguments.axes,
            pooled=pooled,
            runner=Runner(client, progress),
            out=arguments.out if "labels" in (arguments.parts or ["labels"]) else None,
        )


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    from maapo.parallel.cluster import ClusterExecutor

    with ClusterExecutor(address) as cluster:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield cluster.client
        except KilledWorker as error:
            raise MaapoError(
                "Workers of the cluster died on a block, perhaps for lack of memory."
            ) from error
        except (CancelledError, CommClosedError) as error:
            raise MaapoError(
                f"The connection to the Dask scheduler at {address} was lost."
            ) from error


@contextmanager
def _progress_bars() -> Iterator[Any]:
    from tqdm import tqdm

    pace = 0.1 if sys.stderr.isatty() else 10  # seconds; a log needs few updates
    bars: list[Any] = []

    def show(activity: str, done: int, total: int) -> None:
        if not bars and done < total:
            bars.append(tqdm(None, activity, total, leave=False, mininterval=pace, unit="block"))
        for bar in bars:
            bar.update(done - bar.n)
        if bars and done == total:
            bars.pop().close()

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()
