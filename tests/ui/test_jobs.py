import functools
import itertools
import threading

import psutil
import pytest

from maapo import MaapoError
from maapo.parallel.base import CRASHED
from maapo.parallel.pool import Pool
from maapo.ui.common import jobs, kept
from tests.parallel.tasks import act, eventually, gone, hanging_pid, nap, surroundings


@functools.cache
def tab(name):
    return kept.Tab()


def mapping(function, items):
    return lambda executor: executor.map(function, items)


def finished(job):
    assert job.ended.wait(120)
    return job


@pytest.fixture
def line():
    """One worker, three jobs at once and two in the queue."""
    tab.cache_clear()
    pool = Pool(1, low_priority=True)
    yield jobs.JobQueue(pool, running=3, queued=2)
    pool.close()


def test_workers_run_at_a_slightly_lower_priority(line):
    job = finished(line.start(mapping(surroundings, [0]), tab("a")))
    assert job.items[0].value["nice"] == min(psutil.Process().nice() + 3, 19)
    assert not (job.running or job.waiting or job.stopped or job.error)


def test_each_session_gets_its_own_results_and_the_queue_keeps_none(line):
    inputs = {name: range(100 * n, 100 * n + 50) for n, name in enumerate("abcde")}
    started = {name: line.start(mapping(act, items), tab(name)) for name, items in inputs.items()}
    for name, job in started.items():
        assert sorted(o.value for o in finished(job).items) == [n * n for n in inputs[name]]
    assert line._jobs == line.pool._streams == []


def test_an_endless_job_does_not_hold_up_another(line):
    endless = line.start(mapping(nap, itertools.repeat(0.005)), tab("a"))
    eventually(lambda: len(endless.items) > 20)
    short = finished(line.start(mapping(act, range(30)), tab("b")))
    assert len(short.items) == 30
    assert endless.running


def test_a_session_gains_nothing_by_starting_more_jobs(line):
    greedy = [line.start(mapping(nap, itertools.repeat(0.01)), tab("a")) for _ in range(2)]
    eventually(lambda: greedy[0].items)
    modest = finished(line.start(mapping(nap, [0.01] * 100), tab("b")))
    first, last = modest.items[0].value, modest.items[-1].value
    meanwhile = sum(first < o.value < last for job in greedy for o in list(job.items))
    assert 50 < meanwhile < 150  # equal shares give 100; a share per job would give 200


def test_jobs_queue_in_order_and_a_full_queue_says_so(line):
    gates = [threading.Event() for _ in range(6)]
    started = [
        line.start(lambda _, gate=gate: iter([gate.wait(120)]), tab(str(n)))
        for n, gate in enumerate(gates)
    ]
    assert [job.waiting for job in started[:5]] == [False, False, False, True, True]
    assert "queue is full" in started[5].error
    assert not started[5].running

    gates[0].set()
    eventually(lambda: not started[3].waiting)
    assert started[4].waiting
    started[4].stop()
    assert finished(started[4]).stopped
    for gate in gates:
        gate.set()
    assert [finished(job).items for job in started] == [[True]] * 4 + [[]] * 2


def test_one_tab_cannot_fill_the_queue(line):
    endless = mapping(nap, itertools.repeat(0.01))
    errors = [line.start(endless, tab("a")).error for _ in range(jobs.JOBS_PER_TAB + 1)]
    assert errors[:-1] == [None] * jobs.JOBS_PER_TAB
    assert "already have" in errors[-1]


def test_stop_frees_the_worker_from_one_long_task_and_keeps_what_is_done(line, tmp_path):
    job = line.start(mapping(act, [3, tmp_path / "pid", 4]), tab("a"))
    pid = hanging_pid(tmp_path / "pid")
    eventually(lambda: job.items)
    other = line.start(mapping(act, [5]), tab("b"))
    job.stop()
    assert [o.value for o in finished(job).items] == [9]
    assert job.stopped and job.error is None
    assert [(o.value, o.error) for o in finished(other).items] == [(25, None)]
    assert gone(pid)


def test_work_stops_when_its_tab_expires(line, tmp_path):
    job = line.start(mapping(act, [tmp_path / "pid"]), tab("a"))
    pid = hanging_pid(tmp_path / "pid")
    assert job.running
    tab("a").expire()
    assert finished(job).stopped
    eventually(lambda: gone(pid))


def test_an_abandoned_tabs_job_runs_on_until_another_needs_its_place(line, monkeypatch):
    monkeypatch.setattr(kept, "GRACE_SECONDS", 0)
    tab("away").touch(lambda: False)
    endless = mapping(nap, itertools.repeat(0.01))
    first, *others = (line.start(endless, tab(name)) for name in ("away", "b", "c"))
    assert first.running
    others.append(line.start(endless, tab("d")))
    assert finished(first).stopped
    eventually(lambda: all(job.running and not job.waiting for job in others))


def test_a_crash_gives_a_message_and_the_next_job_runs(line):
    crashed = finished(line.start(mapping(act, ["crash"]), tab("a")))
    assert [o.error for o in crashed.items] == [CRASHED]
    assert [o.value for o in finished(line.start(mapping(act, [2]), tab("a"))).items] == [4]


def test_a_failure_of_the_work_becomes_the_jobs_error(line):
    def work(_):
        yield 1
        raise MaapoError("No more.")

    job = finished(line.start(work, tab("a")))
    assert (job.items, job.error) == ([1], "No more.")


@pytest.mark.parametrize(
    ("address", "count", "size"),
    [
        ("127.0.0.1", 8, 8),
        ("localhost", 8, 8),
        ("::1", 8, 8),
        ("0.0.0.0", 8, 7),
        ("lab.example", 8, 7),
        (None, 8, 7),
        (None, 1, 1),
    ],
)
def test_a_server_leaves_a_core_for_its_pages(monkeypatch, address, count, size):
    monkeypatch.delenv("MAAPO_WORKERS", raising=False)
    monkeypatch.setattr(jobs, "cores", lambda: count)
    assert jobs.pool_size(address) == size
    monkeypatch.setenv("MAAPO_WORKERS", "3")
    assert jobs.pool_size(address) == 3
