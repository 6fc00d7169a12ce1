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
from benchmarks.timing import duration, verdict

MOST_COPIES = 4  # of the decoded image
LINEAR = 1.25  # the time per pixel may be this many times the smallest image's


@dataclass(frozen=True)
class Footprint:
    HEADING = (
        "colour JPEG",
        "decoded",
        "peak above start-up",
        f"within {MOST_COPIES}×",
        "time",
        "per megapixel",
        "linear",
    )

    megapixels: int
    decoded: int
    peak: int
    seconds: float
    pace: float | None  # the smallest image's seconds per megapixel, for the others

    def cells(self) -> tuple[str, ...]:
        copies, pace = self.peak / self.decoded, self.seconds / self.megapixels
        return (
            f"{self.megapixels} megapixels",
            f"{self.decoded / 1e6:,.0f} MB",
            f"{self.peak / 1e6:,.0f} MB, {copies:.2f}×",
            verdict(copies <= MOST_COPIES),
            duration(self.seconds),
            duration(pace),
            "–" if self.pace is None else verdict(pace <= LINEAR * self.pace),
        )


def rows() -> Iterator[Footprint]:
    pace = None
    for megapixels, size in SIZES.items():
        with (
            photo_file(suffix=".jpg") as small,
            photo_file(*size, ".jpg") as large,
            ProcessPoolExecutor(1, get_context("spawn")) as fresh,
        ):
            decoded, peak, seconds = fresh.submit(_measure, small, large).result()
        yield Footprint(megapixels, decoded, peak, seconds, pace)
        pace = pace or seconds / megapixels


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
