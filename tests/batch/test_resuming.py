"""Running a batch again: after changes, after a kill, and on other executors."""

import itertools
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
import tifffile

import maapo
from maapo.batch.store import Store
from maapo.cli import main
from tests.batch.folders import QUICK, batch, contents, fill, noise, rewritten, stamps, statuses
from tests.parallel.cluster import Cluster
from tests.parallel.tasks import eventually, gone


@pytest.fixture
def done(tmp_path):
    """A folder and its finished batch."""
    folder, out = fill(tmp_path / "in", {f"{n}.png": n for n in range(4)}), tmp_path / "out"
    assert batch(folder, out, *QUICK) == 0
    return folder, out


def afresh(folder, *options):
    out = folder.with_name("afresh")
    shutil.rmtree(out, ignore_errors=True)
    batch(folder, out, *options)
    return contents(out)


def command(folder, out, *options):
    words = [sys.executable, "-m", "maapo", "batch", folder, "--out", out, *options]
    return subprocess.Popen(words, stderr=subprocess.PIPE, text=True)


def await_results(process, out, count):
    def reached():
        assert process.poll() is None, process.stderr.read()
        return len(list(out.glob("per-image/*/*-result.json"))) >= count

    eventually(reached)


def test_only_what_is_missing_damaged_or_changed_is_made_again(done, capsys):
    folder, out = done
    before = stamps(out)
    batch(folder, out, *QUICK)
    assert not rewritten(before, out)
    assert "4 kept from an earlier run" in capsys.readouterr().err

    (out / "per-image/0_png/0-segmented.png").unlink()
    damaged = out / "per-image/1_png/1-segmented.png"
    damaged.write_bytes(bytes(damaged.stat().st_size))
    was = (folder / "2.png").stat()
    fill(folder, {"2.png": 22, "4.png": 4})
    os.utime(folder / "2.png", ns=(was.st_atime_ns, was.st_mtime_ns))
    os.utime(folder / "3.png")
    batch(folder, out, *QUICK)
    assert rewritten(before, out) == {"0_png", "1_png", "2_png", "4_png"}
    assert contents(out) == afresh(folder, *QUICK)


@pytest.mark.parametrize(
    "change",
    ["-k 1", "--criterion kapur", "--ignore 5", "--region 0,0,9,9", "--parts labels", "--pooled"],
)
def test_other_settings_reuse_nothing_and_leave_nothing_behind(done, change):
    folder, out = done
    before = stamps(out)
    batch(folder, out, *QUICK, *change.split())
    assert not before.items() & stamps(out).items()
    assert contents(out) == afresh(folder, *QUICK, *change.split())
    assert all(any(path.iterdir()) for path in out.glob("per-image/**/"))


def test_a_changed_mask_saved_result_or_pool_changes_every_output(done, tmp_path):
    folder, out = done
    mask, saved = tmp_path / "mask.png", tmp_path / "saved.json"
    for options, change in (
        ((*QUICK, "--mask", mask), lambda n: fill(tmp_path, {"mask.png": noise(n, high=2)})),
        (("--apply", saved), lambda n: saved.write_text(maapo.segment(noise(n), 1).to_json())),
        ((*QUICK, "--pooled"), lambda n: fill(folder, {"dark.png": noise(n, high=9 * n)})),
    ):
        for version in (1, 20):
            change(version)
            batch(folder, out, *options)
        assert contents(out) == afresh(folder, *options)
        before = stamps(out)
        batch(folder, out, *options)
        assert not rewritten(before, out)


def test_files_that_break_or_leave_are_told_and_peoples_own_are_kept(done, capsys):
    folder, out = done
    fill(out, {"per-image/0_png/mine.txt": b"notes"})
    fill(folder, {"0.png": b"broken"})
    (folder / "1.png").unlink()
    assert batch(folder, out, *QUICK) == 1
    assert statuses(out) == {"0.png": "failed", "2.png": "ok", "3.png": "ok"}
    assert contents(out / "per-image/0_png") == {"mine.txt": b"notes"}
    assert (out / "per-image/1_png/1-result.json").exists()
    assert "also holds 1 earlier result" in capsys.readouterr().err


def test_an_interruption_at_any_write_leaves_whole_files_and_resumes(tmp_path, monkeypatch):
    folder, out = fill(tmp_path / "in", {"a.png": 1}), tmp_path / "out"
    other = ("-k", "3", "--optimizer", "exact")
    old, new = afresh(folder, *QUICK), afresh(folder, *other)
    replace = os.replace

    def interrupted_at(move):
        moves = itertools.count()

        def faltering(*paths):
            if next(moves) == move:
                raise KeyboardInterrupt
            replace(*paths)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", faltering)
            return batch(folder, out, *other) == 130

    batch(folder, out, *QUICK)
    move = 0
    while interrupted_at(move):
        assert contents(out).items() <= old.items() | new.items()
        assert not (out / "summary.csv").exists()
        batch(folder, out, *QUICK)
        assert contents(out) == old
        move += 1
    assert move >= len(new)


def test_two_batches_cannot_share_a_folder(done, capsys):
    folder, out = done
    with Store(out).claimed():
        assert batch(folder, out, *QUICK) == 2
    assert "Another batch is writing" in capsys.readouterr().err


def test_a_killed_batch_is_finished_by_the_same_command(tmp_path):
    folder, out = fill(tmp_path / "in", {f"{n}.png": n for n in range(60)}), tmp_path / "out"
    expected = afresh(folder)
    with command(folder, out, "--jobs", "2") as process:
        await_results(process, out, 5)
        workers = psutil.Process(process.pid).children()
        process.kill()
    assert process.returncode == -signal.SIGKILL and len(workers) == 2
    eventually(lambda: all(gone(worker.pid) for worker in workers))
    assert contents(out).items() < expected.items()
    finished = {path.parent.name for path in out.glob("per-image/*/*-result.json")}
    assert 5 <= len(finished) < 60

    before = stamps(out)
    with command(folder, out, "--jobs", "2") as process:
        said = process.stderr.read()
    assert process.returncode == 0
    assert f"Segmented 60 images ({len(finished)} kept from an earlier run)" in said
    assert rewritten(before, out) == {f"{n}_png" for n in range(60)} - finished
    assert contents(out) == expected


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, monkeypatch):
    folder = fill(tmp_path / "in", {f"{n}.png": n for n in range(40)} | {"bad.png": b"no"})
    frames = np.stack([noise(n) for n in (70, 71)])
    tifffile.imwrite(folder / "stack.tif", frames, metadata={"axes": "ZYX"})
    expected, pooled = afresh(folder, "--stack"), afresh(folder, "--pooled")
    (tmp_path / "elsewhere").mkdir()
    with Cluster(tmp_path / "elsewhere") as cluster:
        victim, _ = cluster.add_workers(2)
        # The workers have another working folder, so these paths mean nothing to them.
        monkeypatch.chdir(tmp_path)
        with command("in", "out", "--stack", "--scheduler", cluster.address) as process:
            await_results(process, tmp_path / "out", 5)
            victim.kill()
            assert not (tmp_path / "out/summary.csv").exists()
            said = process.stderr.read()
        assert process.returncode == 1 and "Segmented 41 images; 1 failed." in said
        assert contents(tmp_path / "out") == expected
        assert (
            main(["batch", "in", "--out", "out", "--pooled", "--scheduler", cluster.address]) == 1
        )
        assert contents(tmp_path / "out") == pooled
