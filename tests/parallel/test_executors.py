import _thread
import itertools
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from maapo import MaapoError
from maapo.parallel import cores, open_executor
from maapo.parallel import pool as pool_module
from maapo.parallel.base import CRASHED
from tests.parallel.tasks import act, eventually, gone, hanging_pid, surroundings

ROOT = Path(__file__).parents[2]


@pytest.fixture(params=[1, 2], ids=["inline", "pool"])
def executor(request):
    with open_executor(request.param) as opened:
        yield opened


@pytest.fixture
def pool():
    with open_executor(2) as opened:
        yield opened


def test_every_item_gets_its_own_outcome(executor):
    outcomes = list(executor.map(act, range(200)))
    assert sorted((o.item, o.value, o.error) for o in outcomes) == [
        (n, n * n, None) for n in range(200)
    ]
    assert list(executor.map(act, [])) == []


def test_a_failure_is_a_sentence_and_the_rest_go_on(executor):
    found = {o.item: (o.value, o.error) for o in executor.map(act, ["refuse", "bug", "print", 3])}
    assert found == {
        "refuse": (None, "This item is no good."),
        "bug": (None, "An unexpected error occurred (KeyError: 'oops')."),
        "print": ("printed", None),
        3: (9, None),
    }


def test_items_are_taken_lazily(executor):
    endless = itertools.count()
    outcomes = executor.map(act, endless)
    assert len(list(itertools.islice(outcomes, 20))) == 20
    outcomes.close()
    assert next(endless) <= 25


def test_two_maps_can_interleave(executor):
    squares = (o.value for o in executor.map(act, range(20)))
    assert sorted(o.value for o in executor.map(str, squares)) == sorted(
        str(n * n) for n in range(20)
    )


def test_a_crash_fails_only_the_item_that_caused_it(pool):
    items = [*range(10), "crash", *range(10, 20), "crash", "crash", *range(20, 30)]
    outcomes = list(pool.map(act, items))
    assert [(o.item, o.error) for o in outcomes if o.error] == [("crash", CRASHED)] * 3
    assert sorted(o.value for o in outcomes if not o.error) == [n * n for n in range(30)]


def test_a_value_that_cannot_travel_fails_its_item(pool):
    errors = {o.item: o.error for o in pool.map(act, ["unpicklable", 2])}
    assert errors[2] is None
    assert "unexpected error" in errors["unpicklable"]


def test_workers_have_one_thread_and_one_that_dies_idle_fails_nothing(pool):
    (first,) = pool.map(surroundings, [0])
    assert first.value["threads"] == 1
    os.kill(first.value["pid"], signal.SIGKILL)
    eventually(
        lambda: (
            gone(first.value["pid"]) and len(os.listdir(f"/proc/{first.value['pid']}/task")) == 1
        )
    )
    assert [o.error for o in pool.map(act, range(6))] == [None] * 6


def test_an_idle_worker_retires_and_is_replaced_on_demand(monkeypatch):
    monkeypatch.setattr(pool_module, "IDLE_SECONDS", 0.05)
    with open_executor(2) as pool:
        (first,) = pool.map(surroundings, [0])
        eventually(lambda: gone(first.value["pid"]))
        assert [o.value for o in pool.map(act, [3])] == [9]


def test_closing_the_iterator_kills_its_long_task(pool, tmp_path):
    outcomes = pool.map(act, [tmp_path / "pid", 2])
    assert next(outcomes).value == 4
    pid = hanging_pid(tmp_path / "pid")
    outcomes.close()
    eventually(lambda: gone(pid))
    assert sorted(o.value for o in pool.map(act, range(4))) == [0, 1, 4, 9]


def test_closing_leaves_no_worker_or_thread():
    before = set(threading.enumerate())
    with open_executor(2) as pool:
        pids = {o.value["pid"] for o in pool.map(surroundings, range(4))}
    assert all(map(gone, pids))
    assert set(threading.enumerate()) <= before


@pytest.fixture
def busy_parent(tmp_path):
    """An unguarded script, as a page is, whose worker is in the middle of a long task."""
    script = tmp_path / "script.py"
    script.write_text(
        "import pathlib, signal, sys\n"
        "from maapo.parallel import open_executor\n"
        "from tests.parallel.tasks import act\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print('ran', file=sys.stderr)\n"
        "try:\n"
        "    with open_executor(2) as pool:\n"
        "        list(pool.map(act, [pathlib.Path(sys.argv[1])]))\n"
        "except KeyboardInterrupt:\n"
        "    sys.exit(130)\n"
    )
    with subprocess.Popen(
        [sys.executable, script, tmp_path / "pid"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
    ) as parent:
        try:
            yield parent, hanging_pid(tmp_path / "pid")
        finally:
            parent.kill()


def test_workers_exit_when_their_parent_is_killed(busy_parent):
    parent, worker = busy_parent
    parent.kill()
    eventually(lambda: gone(worker))
    assert parent.stderr.read() == "ran\n"


def test_ctrl_c_is_left_to_the_parent_and_main_runs_once(busy_parent):
    parent, worker = busy_parent
    os.killpg(parent.pid, signal.SIGINT)
    assert parent.wait(60) == 130
    assert parent.stderr.read() == "ran\n"
    assert gone(worker)


def test_ctrl_c_ends_a_wait_even_where_no_signal_interrupts_it(pool, tmp_path):
    def interrupt():
        hanging_pid(tmp_path / "pid")
        _thread.interrupt_main()  # sets a flag and wakes nothing, as Ctrl+C does on Windows

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            list(pool.map(act, [tmp_path / "pid"]))
    finally:
        signal.signal(signal.SIGINT, handler)
    eventually(lambda: gone(hanging_pid(tmp_path / "pid")))


def test_the_default_is_a_worker_per_core():
    with open_executor() as pool:
        assert 1 <= pool.workers == cores() <= os.cpu_count()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobs": 0}, "jobs must be from 1"),
        ({"jobs": 1.5}, "whole number"),
        ({"jobs": 2, "scheduler": "anywhere"}, "not both"),
        ({"scheduler": " "}, "empty"),
    ],
)
def test_senseless_options_are_refused(options, message):
    with pytest.raises(MaapoError, match=message):
        open_executor(**options)
