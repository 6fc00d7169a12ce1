import numpy as np
import pytest
from skimage import data

import maapo
from tests.optimizers.recording import record


def test_its_first_fifth_is_a_run_of_maapo():
    extended, plain = record("maapo-ls", evaluations=2000), record("maapo", evaluations=400)
    assert np.array_equal(extended.points[:400], plain.points)


@pytest.mark.parametrize("criterion", ["otsu", "kapur"])
def test_it_finds_twenty_thresholds_that_maapo_misses(criterion):
    counts = np.bincount(data.coins().ravel())

    def hits(name):
        return sum(maapo.find_thresholds(counts, 20, criterion, name, s).optimal for s in range(5))

    assert hits("maapo-ls") >= 4 > hits("maapo")
