"""The exact solver beside scikit-image and ckwrap, from a histogram to its thresholds."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from skimage import data
from skimage.filters import threshold_multiotsu

import maapo
from benchmarks.timing import Row, best_of, in_turns
from maapo._util.errors import import_extra


def rows() -> Iterator[Row]:
    counts = np.bincount(data.camera().ravel())
    ours = partial(maapo.find_thresholds, counts, 4, optimizer="exact")
    theirs = partial(threshold_multiotsu, hist=counts, classes=5)
    times = [(best_of(500, ours), best_of(1, theirs, warm_up=False)) for _ in range(2)]
    seconds, peer_seconds = map(min, zip(*times, strict=True))
    peer = "scikit-image's `threshold_multiotsu`"
    yield Row("exact Otsu, 8-bit, k = 4", peer, seconds, peer_seconds)
    yield _beside_ckwrap(counts, repeats=200)
    smooth = np.interp(np.linspace(0, 255, 65_536), np.arange(256), counts)
    yield _beside_ckwrap(1 + np.random.default_rng(0).poisson(smooth), repeats=3)


def _beside_ckwrap(counts: np.ndarray, repeats: int) -> Row:
    """Against the quicker of its two fast methods, which must find the same classes."""
    ckwrap = import_extra("ckwrap", "bench", "This benchmark")
    levels, weights = np.arange(len(counts), dtype=float), counts.astype(float)
    ours = partial(maapo.find_thresholds, counts, 7, optimizer="exact")
    times = []
    for method in "linear", "loglinear":
        theirs = partial(ckwrap.ckmeans, levels, 8, weights=weights, method=method)
        if not np.array_equal(theirs().labels, np.digitize(levels, ours().thresholds)):
            raise RuntimeError(f"ckwrap's {method} method found other classes.")
        times.append(in_turns(ours, theirs, 3, repeats))
    seconds, peer_seconds = map(min, zip(*times, strict=True))
    work = f"exact Otsu, k = 7, {len(counts):,} levels"
    return Row(work, "ckwrap, weighted", seconds, peer_seconds)
