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
from typing import Any

import numpy as np

from benchmarks.memory import peak_memory
from benchmarks.timing import Row, duration, in_turns

SIDE = 1024
SLICES = (100, 500, 1000)  # 210 MB to 2.1 GB
ROUNDS = 3
Work = Callable[[Path], None]


@dataclass(frozen=True)
class Stack:
    HEADING = ("16-bit TIFF stack to labels", "by", "time", "per GB", "peak memory")

    slices: int
    method: str
    seconds: float
    peak: int

    def cells(self) -> tuple[str, ...]:
        size = 2 * self.slices * SIDE**2
        return (
            f"{self.slices:,} × {SIDE} × {SIDE}, {size / 1e6:,.0f} MB",
            self.method,
            duration(self.seconds),
            duration(self.seconds / size * 1e9),
            f"{self.peak / 1e6:,.0f} MB",
        )


def rows() -> Iterator[Row | Stack]:
    yield _in_memory()
    methods = {
        "`segment` and `save`, libraries loaded": (_library, True),
        "`maapo segment`, with imports and metrics": (_command, False),
        "tifffile's `imread` and `imwrite` alone": (_tifffile_whole, True),
        "the same, page by page": (_tifffile_pages, True),
    }
    for slices in SLICES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "stack.tif")
            _write_stack(path, slices)
            _write_stack(path.with_name("small.tif"), 20)
            runs = [[_measured(*each, path) for each in methods.values()] for _ in range(ROUNDS)]
        for method, measured in zip(methods, zip(*runs, strict=True), strict=True):
            seconds, peaks = zip(*measured, strict=True)
            yield Stack(slices, method, min(seconds), max(peaks))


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
    return Row(work, "SimpleITK's `OtsuMultipleThresholds`", *times)


def _write_stack(path: Path, slices: int) -> None:
    import tifffile

    run = tissue((20, SIDE, SIDE))
    planes = (run[n % len(run)] for n in range(slices))
    tifffile.imwrite(path, planes, shape=(slices, SIDE, SIDE), dtype=np.uint16, bigtiff=True)


def _measured(work: Work, warm_up: bool, path: Path) -> tuple[float, int]:
    """Seconds, and the peak bytes of a whole new process. The file is in the system's cache."""
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        measured = fresh.submit(_timed, work, warm_up, path).result()
    _labels_path(path).unlink()
    return measured


def _timed(work: Work, warm_up: bool, path: Path) -> tuple[float, int]:
    if warm_up:
        import dask  # noqa: F401  (a small stack does without it)

        work(path.with_name("small.tif"))
    began = time.perf_counter()
    work(path)
    return time.perf_counter() - began, peak_memory()


def _labels_path(path: Path) -> Path:
    return path.with_stem(f"{path.stem}-labels")


def _library(path: Path) -> None:
    import maapo

    result: Any = maapo.segment(path, volume=True)
    result.save(_labels_path(path))


def _command(path: Path) -> None:
    from maapo.cli import main

    log = io.StringIO()
    with contextlib.redirect_stdout(log), contextlib.redirect_stderr(log):
        if main(["segment", str(path), "--volume", "--out", str(path.parent)]):
            raise RuntimeError(log.getvalue())


def _tifffile_whole(path: Path) -> None:
    """No thresholding: each sample's low byte stands for its label."""
    import tifffile

    tifffile.imwrite(_labels_path(path), tifffile.imread(path).astype(np.uint8))


def _tifffile_pages(path: Path) -> None:
    import tifffile

    with tifffile.TiffFile(path) as file:
        labels = (page.asarray().astype(np.uint8) for page in file.pages)
        shape = (len(file.pages), SIDE, SIDE)
        tifffile.imwrite(_labels_path(path), labels, shape=shape, dtype=np.uint8)
