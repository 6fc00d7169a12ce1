"""Run the benchmarks, and print Markdown that docs/performance.md can take whole."""

import argparse
import os
import platform
import sys
from importlib import import_module, metadata
from pathlib import Path

import psutil

from benchmarks.timing import markdown

# Each is a module whose `rows()` yields records with a `HEADING` and `cells()`.
GROUPS = (
    "optimizers",
    "exact",
    "metrics",
    "large",
    "cores",
    "memory",
    "masks",
    "masks_speed",
    "volumes",
    "starts",
    "app",
    "load",
)
PACKAGES = ("numpy", "numba", "scipy", "opencv-python-headless", "scikit-image", "ckwrap")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}")
    parser.add_argument("--against", metavar="COMMIT", help="also time that commit's app")
    arguments = parser.parse_args()
    groups = arguments.groups or GROUPS
    if unknown := [name for name in groups if name not in GROUPS]:
        parser.error(f"there is no group {unknown[0]!r}; choose from {', '.join(GROUPS)}")
    print(hardware(), flush=True)
    tables: dict[tuple[str, ...], list[tuple[str, ...]]] = {}
    try:
        for name in groups:
            print(f"Measuring {name}…", file=sys.stderr)
            options = {"against": arguments.against} if name == "app" else {}
            for row in import_module(f"benchmarks.{name}").rows(**options):
                tables.setdefault(row.HEADING, []).append(row.cells())
    finally:  # a failure or Ctrl+C loses no finished row
        for heading, rows in tables.items():
            print(f"\n{markdown(heading, rows)}")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(names, platform.processor() or "An unnamed processor")
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    return (
        f"{processor} ({platform.machine()}), {cores} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}; "
        f"{psutil.cpu_percent(0.5):.0f}% busy beforehand.\n"
        f"Python {platform.python_version()}, {versions}."
    )


if __name__ == "__main__":
    main()
