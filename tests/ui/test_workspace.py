"""A tab's files on the server."""

import io
import tempfile
import zipfile

import pytest

from maapo import MaapoError
from maapo.batch.entries import Status
from maapo.batch.job import BatchJob
from maapo.parallel.pool import Pool
from maapo.pipeline.run import Plan
from maapo.pipeline.settings import Settings
from maapo.ui.batch import workspace
from maapo.ui.common import jobs, kept, session
from tests.batch.folders import QUICK, batch, contents, encoded, fill, noise
from tests.parallel.tasks import eventually

RECIPE = BatchJob(Plan(Settings(2, optimizer="exact")), thumbnails=True)
LARGE = encoded(noise(0, (600, 600)))  # 0.36 MB


@pytest.fixture(scope="module")
def line():
    pool = Pool(1)
    yield jobs.JobQueue(pool, running=2, queued=2)
    pool.close()


@pytest.fixture
def new_space(line, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "_queue", line)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(workspace, "TABS", tabs := kept.TabStore())
    made = []

    def make(connected=True):
        made.append(tab := tabs.create())
        tab.touch(lambda: connected)
        monkeypatch.setattr(session, "tab", lambda: tab)
        return workspace.opened()

    yield make
    for tab in made:
        tabs.delete(tab)


def unzipped(space):
    assert space.job.ended.wait(120)
    with zipfile.ZipFile(io.BytesIO(workspace.zipped(space.batch))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_each_tab_gets_what_the_command_makes_of_its_own_files(new_space, tmp_path):
    spaces = [new_space(), new_space()]
    for seed, space in enumerate(spaces):
        image = encoded(noise(seed))
        files = {"a.png": image, "sub/a.png": image, "bad.png": b"no", "notes.txt": b"hi"}
        for name, content in files.items():
            space.add(name, content)
        space.start(RECIPE)
        batch(fill(tmp_path / f"in{seed}", files), tmp_path / f"out{seed}", *QUICK)
    for seed, space in enumerate(spaces):
        assert unzipped(space) == contents(tmp_path / f"out{seed}")


def test_a_tabs_folder_is_private(new_space):
    assert new_space().root.stat().st_mode & 0o077 == 0


def test_uploads_of_one_name_are_all_kept_and_names_are_no_paths(new_space, tmp_path):
    space = new_space()
    for name, seed in (("a.png", 1), ("a.png", 2), ("a.png", 1), ("a.png", 2), ("../../b.png", 3)):
        space.add(name, encoded(noise(seed)))
    assert list(space.uploads) == ["a.png", "a (2).png", "../../b.png"]
    space.start(RECIPE)
    assert not any(".." in name for name in unzipped(space))
    assert list(tmp_path.iterdir()) == [space.root]


def test_uploads_are_bounded_for_a_tab_and_for_the_server(new_space, monkeypatch):
    first, second = new_space(), new_space()
    first.add("a.png", LARGE)
    first.add("b.png", LARGE)
    for variable, space in (
        ("MAAPO_MAX_BATCH_FILES", first),
        ("MAAPO_MAX_BATCH_MB", first),
        ("MAAPO_MAX_ALL_BATCHES_MB", second),
    ):
        with monkeypatch.context() as patch, pytest.raises(MaapoError, match=variable):
            patch.setenv(variable, "1")
            space.add("c.png", LARGE)
    monkeypatch.setenv("MAAPO_MAX_ALL_BATCHES_MB", "1")
    first.close()
    second.add("c.png", LARGE)
    assert list(second.uploads) == ["c.png"]


def test_a_batch_that_outgrows_its_room_stops_and_can_go_on(new_space, monkeypatch):
    space = new_space()
    for number in range(5):
        space.add(f"{number}.png", LARGE)
    monkeypatch.setenv("MAAPO_MAX_BATCH_MB", "2")
    space.start(RECIPE)
    part = unzipped(space)
    assert "MAAPO_MAX_BATCH_MB" in space.job.error
    assert "per-image/0_png/0-result.json" in part
    assert b"4.png,not reached" in part["summary.csv"]

    monkeypatch.delenv("MAAPO_MAX_BATCH_MB")
    space.resume()
    resumed = space.job
    space.resume()  # a double click
    assert space.job is resumed
    assert unzipped(space)["summary.csv"].count(b".png,ok") == 5
    assert space.job.error is None and not space.batch.having(Status.WAITING)


def test_an_abandoned_tabs_files_make_room_for_others(new_space, monkeypatch):
    monkeypatch.setattr(kept, "GRACE_SECONDS", 0)
    monkeypatch.setenv("MAAPO_MAX_ALL_BATCHES_MB", "1")
    older, newer, present = new_space(connected=False), new_space(connected=False), new_space()
    for space in (older, newer, present):
        space.add("a.png", LARGE)
    assert [space.root.exists() for space in (older, newer, present)] == [False, True, True]


def test_an_expired_tab_stops_its_work_and_leaves_nothing(new_space, tmp_path):
    space = new_space()
    for number in range(100):
        space.add(f"{number}.png", LARGE)
    space.start(RECIPE)
    job = space.job
    eventually(lambda: space.batch.having(Status.OK))
    workspace.TABS.delete(session.tab())
    eventually(lambda: not any(tmp_path.iterdir()))
    assert job.stopped and not job.running
    eventually(lambda: not job.executor.share.workers)
    assert not any(tmp_path.iterdir())
