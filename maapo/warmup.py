"""Compile every kernel now, so that no user waits for it: ``python -m maapo.warmup``."""

import numpy as np

import maapo
from maapo.optimizers import OPTIMIZERS
from maapo.thresholding.criteria import CRITERIA
from maapo.thresholding.kapur_2d import JointHistogram


def warm_up() -> None:
    """Take each route that leads to a kernel, or to one with other types of arguments."""
    rng = np.random.default_rng(0)
    grey = rng.integers(0, 256, (32, 32), np.uint8)
    maapo.fsim(grey, grey // 2)
    for name, optimizer in OPTIMIZERS.items():
        if not optimizer.takes_problem:
            maapo.segment(grey, 2, optimizer=name, evaluations=1_000)
    for pixels in grey, rng.integers(0, 1_000, (32, 32), np.uint16), rng.random((32, 32)):
        for criterion in CRITERIA:
            maapo.segment(pixels, 2, criterion=criterion, evaluations=1_000)
    _ = maapo.segment(np.tile(grey, (64, 64)), 1, optimizer="exact").labels  # has its own loops
    joint = JointHistogram(grey.astype(np.int64), np.arange(32))
    joint.scores(joint.optimal_cuts(1)[None])


if __name__ == "__main__":
    warm_up()
