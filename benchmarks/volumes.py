"""Large TIFF stacks to label files, beside tifffile; and a volume in memory, beside SimpleITK."""

import contextlib
import io
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.memory import LINEAR, peak_memory
from benchmarks.timing import Row, duration, figures, in_turns, verdict

SIDE = 1024
SLICES = (100, 500, 1000)  # 210 MB to 2.1 GB
MOST_MEMORY = 600e6  # bytes
MOST_TIME = 2  # times that of tifffile
ROUNDS = 3


@dataclass(frozen=True)
class Stack:
    HEADING = (
        "16-bit TIFF stack to labels",
        "peak memory",
        "under 600 MB",
        "time",
        "tifffile's",
        f"within {MOST_TIME}×",
        "per GB",
        "linear",
    )

    slices: int
    peak: int
    seconds: float
    peer_seconds: float
    pace: float | None  # the smallest stack's seconds per slice, for the others

    def cells(self) -> tuple[str, ...]:
        size, ratio = 2 * self.slices * SIDE**2, self.seconds / self.peer_seconds
        return (
            f"{self.slices:,} × {SIDE} × {SIDE}, {size / 1e6:,.0f} MB",
            f"{self.peak / 1e6:,.0f} MB",
            verdict(self.peak < MOST_MEMORY),
            duration(self.seconds),
            duration(self.peer_seconds),
            f"{figures(ratio)}×, {verdict(ratio <= MOST_TIME)}",
            duration(self.seconds / size * 1e9),
            "–" if self.pace is None else verdict(self.seconds / self.slices <= LINEAR * self.pace),
        )


def rows() -> Iterator[Row | Stack]:
    yield _in_memory()
    pace = None
    for slices in SLICES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "stack.tif")
            _write_stack(path, slices)
            runs = [(_measured(_ours, path), _measured(_peer, path)) for _ in range(ROUNDS)]
        ours, theirs = zip(*runs, strict=True)
        yield Stack(slices, max(peak for _, peak in ours), min(ours)[0], min(theirs)[0], pace)
        pace = pace or min(ours)[0] / slices


def tissue(shape: tuple[int, ...]) -> np.ndarray:
    """Three materials in smooth shapes, with noise, in 12 of 16 bits."""
    waves = sum(
        np.sin(axis / (11 + 6 * n)) for n, axis in enumerate(np.indices(shape, sparse=True))
    )
    means = np.array([600, 1500, 2600], np.float32)[np.digitize(waves, (-0.5, 0.8))]
    noise = np.random.default_rng(0).standard_normal(shape, np.float32)
    return (means + 150 * noise).clip(0, 4095).astype(np.uint16)


def _in_memory() -> Row:
    import SimpleITK

    import maapo

    volume = tissue((256, 256, 256))
    image = SimpleITK.GetImageFromArray(volume)
    times = in_turns(
        lambda: maapo.segment(volume, 2, optimizer="exact", axes="ZYX").labels,
        lambda: SimpleITK.OtsuMultipleThresholds(image, 2),
        ROUNDS,
        2,
    )
    work = "256³ 16-bit volume to labels, exact Otsu, k = 2"
    return Row(work, "SimpleITK's `OtsuMultipleThresholds`", *times, 15)


def _write_stack(path: Path, slices: int) -> None:
    import tifffile

    run = tissue((20, SIDE, SIDE))
    planes = (run[n % len(run)] for n in range(slices))
    tifffile.imwrite(path, planes, shape=(slices, SIDE, SIDE), dtype=np.uint16, bigtiff=True)


def _measured(work: Callable[[Path], None], path: Path) -> tuple[float, int]:
    """Seconds and peak bytes in a new process, with the work's own imports."""
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        measured = fresh.submit(_timed, work, path).result()
    path.with_name("stack-labels.tif").unlink()
    return measured


def _timed(work: Callable[[Path], None], path: Path) -> tuple[float, int]:
    began = time.perf_counter()
    work(path)
    return time.perf_counter() - began, peak_memory()


def _ours(path: Path) -> None:
    """The whole command with its defaults, so the search, the tables and the metrics count too."""
    from maapo.cli import main

    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as log,
    ):
        if main(["segment", str(path), "--volume", "--out", str(path.parent)]):
            raise RuntimeError(log.getvalue())


def _peer(path: Path) -> None:
    """Read each page, and write one page of bytes for it."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        labels = (page.asarray().astype(np.uint8) for page in file.pages)
        shape = (len(file.pages), SIDE, SIDE)
        tifffile.imwrite(path.with_name("stack-labels.tif"), labels, shape=shape, dtype=np.uint8)
