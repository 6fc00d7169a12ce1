"""The paper's comparison, for one image, on two cores and on one."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import photo_file, seconds_of
from benchmarks.timing import Row

STUDY = "-k 4-7 --criteria otsu,kapur --optimizers maapo,apo,gwo,pso,de,maquatre,sga,aoo"


def rows() -> Iterator[Row]:
    with photo_file() as path:
        _compare(path, 1, "--runs 2 --evaluations 200")  # compiles
        two, one = (_compare(path, cores, "--runs 20 --evaluations 100000") for cores in (2, 1))
    yield Row("`maapo compare`, 1,280 runs, on 2 cores", "the same on 1 core", two, one)


def _compare(path: Path, cores: int, size: str) -> float:
    """On Linux the command is held to that many cores, with all its threads and workers."""

    def confine() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    words = ["compare", path, *STUDY.split(), *size.split(), "--jobs", cores]
    return seconds_of(*words, preexec_fn=confine if sys.platform == "linux" else None)
