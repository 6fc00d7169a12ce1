"""SSIM and FSIM beside the plain versions that the tests take as the truth."""

from collections.abc import Callable, Iterator

import maapo
from benchmarks.pictures import photo
from benchmarks.timing import Row, in_turns
from tests.metrics import plain

TOLERANCE = 2e-5


def rows() -> Iterator[Row]:
    a = photo(768, 512)
    first = maapo.segment(a, optimizer="exact")
    b = first.segmented
    work, peer = "SSIM, 768 × 512 colour", "scikit-image, after the same shrinking"
    yield _row(work, peer, lambda: maapo.ssim(a, b), lambda: plain.ssim(a, b))
    work, peer = "FSIM, 768 × 512 colour", "plain float64 SciPy"
    yield _row(work, peer, lambda: maapo.fsim(a, b), lambda: plain.fsim(a, b))

    def further() -> float | None:
        """Includes checking, scoring and painting the thresholds, which the peer is spared."""
        return first.with_thresholds(first.thresholds).fsim

    yield _row("FSIM of a further segmentation", peer, further, lambda: plain.fsim(a, b))


def _row(
    work: str, peer: str, ours: Callable[[], float | None], theirs: Callable[[], float]
) -> Row:
    if abs((ours() or 0) - theirs()) > TOLERANCE:
        raise RuntimeError(f"{work}: ours is {ours()} but the peer's is {theirs()}.")
    return Row(work, peer, *in_turns(ours, theirs, 3, 3))
