import numpy as np
import pytest

import maapo
from maapo.core.image import Image
from maapo.export import preview
from maapo.study.differences import difference_map, moved_shares
from tests.study.made import picture

CAT = picture().pixels
HOLES = np.random.default_rng(0).random(CAT.shape) > 0.2


@pytest.mark.parametrize(
    "image",
    [
        Image(CAT),
        Image(CAT, HOLES),
        Image(np.ascontiguousarray(CAT[..., 0])),
        Image(CAT[..., :2].astype(np.float32) / 7),
    ],
    ids=["colour", "masked", "grey", "two float bands"],
)
def test_differences_are_those_of_the_labels(image):
    exact = maapo.segment(image, 3, optimizer="exact")
    rough = maapo.segment(image, 3, optimizer="de", population=10, evaluations=10)
    differs = np.atleast_3d(exact.labels != rough.labels)
    included = np.ones_like(differs) if image.valid is None else image.valid
    assert differs.any()
    assert moved_shares(rough, exact) == pytest.approx(differs.sum((0, 1)) / included.sum((0, 1)))
    marked = (difference_map(rough, exact, 1000) == preview.HIGHLIGHT).all(axis=2)
    assert np.array_equal(marked, differs.any(axis=2))
    assert max(difference_map(rough, exact, 30).shape) <= 30
    assert not any(moved_shares(exact, exact))
