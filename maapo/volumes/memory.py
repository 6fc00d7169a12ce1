"""Refusing work that would hold more of a volume in memory than is allowed or present."""

import contextlib
import math
import os

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo.io.volumes import Volume
from maapo.io.volumes.writing import size_text

# For each sample that is worked on. docs/volumes.md says how they were measured.
STAGE_BYTES, SPLIT_BYTES = 32, 64


def check_memory(samples: int, bytes_each: int, subject: str, remedy: str) -> None:
    """``subject`` says what needs the samples: "min_size needs the whole volume"."""
    needed = samples * bytes_each
    claim = f"{subject} in memory, about {size_text(needed)} for {samples:,} samples"
    try:
        limits.SAMPLES.check(samples, claim)
    except MaapoError as error:
        raise MaapoError(f"{error} {remedy}".rstrip()) from None
    present = None
    with contextlib.suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        present = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if present and needed > present:
        raise MaapoError(f"{claim}, but this machine has {size_text(present)}. {remedy}".rstrip())


def check_objects_fit(volume: Volume) -> None:
    samples = volume.size("T") * len(volume.band_names) * math.prod(volume.grid)
    check_memory(samples, STAGE_BYTES, "Finding objects needs the whole volume", "")
