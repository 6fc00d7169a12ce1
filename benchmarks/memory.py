"""Peak memory and time from a JPEG file to its segmented image and all three metrics."""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import psutil

import maapo
from benchmarks.commands import photo_file
from benchmarks.pictures import SIZES
from benchmarks.timing import duration


@dataclass(frozen=True)
class Footprint:
    HEADING = ("colour JPEG", "decoded", "peak above start-up", "time", "per megapixel")

    megapixels: int
    decoded: int
    peak: int
    seconds: float

    def cells(self) -> tuple[str, ...]:
        copies, pace = self.peak / self.decoded, self.seconds / self.megapixels
        return (
            f"{self.megapixels} megapixels",
            f"{self.decoded / 1e6:,.0f} MB",
            f"{self.peak / 1e6:,.0f} MB, {copies:.2f}×",
            duration(self.seconds),
            duration(pace),
        )


def rows() -> Iterator[Footprint]:
    for megapixels, size in SIZES.items():
        with (
            photo_file(suffix=".jpg") as small,
            photo_file(*size, ".jpg") as large,
            ProcessPoolExecutor(1, get_context("spawn")) as fresh,
        ):
            decoded, peak, seconds = fresh.submit(_measure, small, large).result()
        yield Footprint(megapixels, decoded, peak, seconds)


def _measure(small: Path, large: Path) -> tuple[int, int, float]:
    _work(small)  # start-up: imports and kernels
    before, began = psutil.Process().memory_info().rss, time.perf_counter()
    decoded = _work(large)
    return decoded, peak_memory() - before, time.perf_counter() - began


def _work(path: Path) -> int:
    result = maapo.segment(path)
    if None in (result.psnr, result.ssim, result.fsim):
        raise RuntimeError("A metric was not computed.")
    return result.segmented.nbytes


def peak_memory() -> int:
    """This process's greatest resident size, in bytes."""
    if sys.platform == "linux":  # where getrusage would count the parent's too
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
