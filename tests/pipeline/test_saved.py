import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage import data

import maapo
from maapo import MaapoError

STORED = Path(__file__).with_name("result-format-1.json")


@pytest.fixture(scope="module")
def result():
    return maapo.segment(data.coffee(), 3, "renyi", "pso", 7, 20, 400, alpha=2, ignore=0)


def test_a_result_file_holds_all_that_repeats_the_run(result):
    settings = json.loads(result.to_json())["settings"]
    assert maapo.segment(data.coffee(), **settings).to_json() == result.to_json()


def test_a_stored_file_of_format_1_opens_whole():
    stored = json.loads(STORED.read_text())
    applied = maapo.apply_thresholds(data.coffee(), STORED).to_dict()
    for band, kept in zip(applied["bands"], stored["bands"], strict=True):
        assert band["thresholds"] == kept["thresholds"]
        assert band["score"] == pytest.approx(kept["score"])
    assert applied["metrics"] == pytest.approx(stored["metrics"], abs=2e-5)
    again = maapo.segment(data.coffee(), **stored["settings"])
    assert [list(band) for band in again.thresholds] == [b["thresholds"] for b in stored["bands"]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_a_file_saved_by_a_windows_editor_opens(result, encoding):
    content = result.to_json().replace('"name": ""', '"name": "café"').replace("\n", "\r\n")
    applied = maapo.apply_thresholds(data.chelsea(), content.encode(encoding))
    assert applied.thresholds == result.thresholds
    assert (applied.settings.criterion, applied.settings.alpha) == ("renyi", 2)


def test_a_saved_choice_of_band_carries_over():
    saved = maapo.segment(data.coffee(), band="luminance").to_json().encode()
    assert maapo.apply_thresholds(data.chelsea(), saved).labels.shape == (300, 451)


@pytest.mark.parametrize(
    ("image", "cause"),
    [(data.coins(), "for 3 bands"), (data.coffee().astype(np.uint16), "depth of uint8")],
)
def test_other_bands_or_another_depth_are_refused(result, image, cause):
    with pytest.raises(MaapoError, match=cause):
        maapo.apply_thresholds(image, result.to_json().encode())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[1]", "no format number"),
        (b'{"format": 3}', "newer MAAPO"),
        (b'{"format": 1}', "needs bands"),
        (b'{"format": 1.0}', "needs bands"),
        (b'{"format": 1, "bands": [{"thresholds": [NaN]}]}', "finite"),
        (b'{"format": 1, "bands": [{"thresholds": ["9"]}]}', "finite"),
        (b'{"format": 1, "bands": [{"thresholds": [1%s]}]}' % (b"0" * 400), "finite"),
    ],
    ids=range(10),
)
def test_a_broken_result_file_names_its_cause(content, cause):
    with pytest.raises(MaapoError, match=cause):
        maapo.apply_thresholds(data.coins(), content)


def test_pooled_thresholds_equal_those_of_the_frames_side_by_side(tmp_path):
    frames = np.stack([data.coins().astype(np.uint16) * n for n in (3, 5, 11, 0, 2)])
    tifffile.imwrite(tmp_path / "stack.tif", frames, imagej=True, metadata={"axes": "ZYX"})
    options = {"k": 3, "optimizer": "exact", "ignore": 0}
    together = maapo.segment(np.hstack(frames), **options)
    pooled = list(maapo.segment_stack(tmp_path / "stack.tif", pooled=True, **options))
    assert {result.thresholds for result in pooled} == {together.thresholds}
    assert (np.hstack([result.labels for result in pooled]) == together.labels).all()
    each = list(maapo.segment_stack(tmp_path / "stack.tif", **options))
    assert each[2].thresholds == maapo.segment(frames[2], **options).thresholds
    assert (each[3].labels == 255).all(), "a blank frame does not stop the stack"
