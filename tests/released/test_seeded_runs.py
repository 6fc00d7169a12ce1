import json

import pytest

from tests.released import runs


def assert_same(found, stored, place=""):
    """Whole numbers and text exactly; floats as far as another processor's rounding allows."""
    if isinstance(stored, dict):
        assert list(found) == list(stored), place
        for key in stored:
            assert_same(found[key], stored[key], f"{place}/{key}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), place
        for index, pair in enumerate(zip(found, stored, strict=True)):
            assert_same(*pair, f"{place}/{index}")
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-6, abs=1e-12), place
    else:
        assert found == stored, place


@pytest.mark.parametrize("group", runs.GROUPS, ids=lambda group: group.__name__)
def test_seeded_runs_give_what_they_gave_in_the_first_release(group, tmp_path):
    assert_same(json.loads(json.dumps(group(tmp_path))), runs.stored()[group.__name__])
