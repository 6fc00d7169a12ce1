import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from skimage.measure import label

from maapo import MaapoError
from maapo.metrics.accuracy import ERROR_COLOURS, accuracy, error_picture

MASKS = arrays(np.uint8, (6, 7), elements=st.sampled_from([0, 0, 1, 1, 2, 255]))


@given(MASKS, MASKS)
def test_scores_equal_their_definitions(labels, truth):
    labels[0, 0] = truth[0, 0] = 0
    score = accuracy(labels, truth)
    compared = (labels != 255) & (truth != 255)
    assert set(score.dice) == {*labels[compared], *truth[compared]}
    for number in score.dice:
        a, b = labels[compared] == number, truth[compared] == number
        assert score.dice[number] == pytest.approx(2 * (a & b).sum() / (a.sum() + b.sum()))
        assert score.iou[number] == pytest.approx((a & b).sum() / (a | b).sum())
    found, true = (label(np.where(m == 255, 0, m))[compared] for m in (labels, truth))
    found, true = ([m == n for n in set(m) - {0}] for m in (found, true))
    matched = sum((a & b).sum() / (a | b).sum() > 0.5 for a in found for b in true)
    assert (score.objects, score.truth_objects, score.matched) == (len(found), len(true), matched)
    json.dumps(score.to_dict(), allow_nan=False)


def test_the_mean_leaves_out_the_background():
    assert accuracy([[0, 0, 0, 1, 2]], [[0, 0, 1, 1, 2]]).mean_dice == pytest.approx(5 / 6)
    empty = accuracy([[0]], [[0]])
    assert (empty.mean_dice, empty.object_f1) == (1, 1)


def test_touching_objects_match_only_when_they_are_numbered_apart():
    mask, apart = [[1, 1, 1, 1]], [[7, 7, 900_000, 900_000]]
    assert accuracy(mask, mask, truth_objects=apart).object_f1 == 0  # an IoU of exactly 0.5
    assert accuracy(mask, mask, objects=[[2, 2, 1, 1]], truth_objects=apart).object_f1 == 1


def test_the_picture_has_one_colour_for_each_outcome():
    picture = error_picture([[0, 1, 1, 0, 2, 1]], [[0, 1, 0, 1, 1, 255]])
    assert list(map(tuple, picture[0])) == list(ERROR_COLOURS.values())


@pytest.mark.parametrize(
    ("labels", "truth", "message"),
    [
        (np.zeros((2, 3)), np.zeros((3, 2)), "truth is 2 × 3 pixels but the labels are 3 × 2"),
        (np.zeros((5, 5, 3)), np.zeros((5, 5)), "3 bands"),
        ([[0.5]], [[0]], "whole numbers"),
        ([[np.nan]], [[0]], "whole numbers"),
        ([[0]], [[256]], "from 0 to 255"),
        ([[0]], [[255]], "No pixel"),
        ("labels.png", [[0]], "array"),
    ],
)
def test_bad_input_is_named(labels, truth, message):
    with pytest.raises(MaapoError, match=message):
        accuracy(labels, truth)
