from pathlib import Path

from tests.conftest import LINUX_ONLY, POSIX_ONLY

ROOT = Path(__file__).parents[2]


def test_every_test_that_is_skipped_on_other_platforms_still_exists():
    for entry in POSIX_ONLY + LINUX_ONLY:
        path, _, name = entry.partition("::")
        assert f"def {name}" in (ROOT / path).read_text(encoding="utf-8"), entry
