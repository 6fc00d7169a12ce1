"""A user's optimizer: a plain function, or one in a file."""

import gc
import pickle
import random
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

import maapo
from maapo.optimizers import OPTIMIZERS, Search, find_optimizer
from tests.optimizers.recording import bowl, record, same_run

SOURCE = """
import helper
SIZE = 3
def search(problem):
    while True:
        problem(helper.points(problem, SIZE))
if __name__ == "__main__":
    raise SystemExit("run as a script")
"""
HELPER = "def points(p, n):\n    return p.rng.uniform(p.lower, p.upper, (n, p.dimensions))\n"


def one_by_one(problem):
    while True:
        problem(problem.rng.uniform(problem.lower, problem.upper))


def unruly(problem):
    """It leaves the box, moves it, uses global generators, and catches what it should not."""
    problem.lower -= 100
    problem.budget *= 2
    while True:
        try:
            problem(np.random.normal(random.random(), 9, (47, problem.dimensions)))
        except Exception:
            continue


@pytest.mark.parametrize("search", [one_by_one, unruly])
def test_the_budget_the_box_and_the_seed_are_enforced(search):
    run, points, values = record(search, seed=3)
    assert (len(points), run.evaluations, run.stopped) == (600, 600, False)
    assert ((points >= (-4, 0, 1)) & (points <= (6, 2, 9))).all()
    assert np.array_equal(run.history, np.minimum.accumulate(values)[run.history_evaluations - 1])
    assert (run.value, run.optimizer) == (values.min(), search.__name__)
    assert not same_run(run, record(search, seed=4).run)
    seen = []
    watched = record(search, seed=3, callback=lambda r: seen.append(random.random() and r)).run
    assert same_run(run, watched)
    assert [each.evaluations for each in seen] == list(range(20, 601, 20))


def test_the_callers_global_generators_are_left_as_they_were():
    before = random.getstate(), np.random.get_state()[1].tolist()
    record(unruly)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before


@pytest.mark.parametrize("callback", [None, lambda run: False])
def test_it_gets_values_in_the_shape_it_asked_for_and_may_return_early(callback):
    got = []

    def brief(problem):
        point = np.array([99.0, 1, 2])
        got.extend([problem(point), problem.evaluated.tolist(), point.tolist()])
        got.extend([problem([[0, 1, 2]] * 25).tolist(), problem.evaluations])

    run = record(brief, callback=callback).run
    assert got == [21.75, [6, 1, 2], [99, 1, 2], [3.75] * 25, 26]
    assert (run.evaluations, run.stopped, run.value) == (26, True, 3.75)


@pytest.mark.parametrize("callback", [None, lambda run: False])
@pytest.mark.parametrize(
    ("search", "cause"),
    [
        (
            lambda problem: 1 / 0,
            r"ZeroDivisionError: division by zero \(test_custom.py, line \d+\)",
        ),
        (lambda problem: None, "returned without evaluating a point"),
        (lambda problem: (yield), "returned without evaluating a point"),
        (lambda problem: problem([0, np.nan, 1]), "NaN"),
        (lambda problem: problem([0, 1]), r"3 coordinates, so an array of shape \(2,\)"),
        (lambda problem: problem(None), "must be real numbers"),
        (lambda problem: sys.exit(3), "SystemExit: 3"),
        (lambda: None, "takes 0 positional arguments"),
    ],
)
def test_a_faulty_function_gets_a_message_that_names_it(search, cause, callback):
    with pytest.raises(maapo.MaapoError, match=f"The optimizer <lambda> .*{cause}"):
        record(search, callback=callback)


@pytest.mark.parametrize("optimizer", [unruly, "jso"])
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_in_the_objective_reaches_the_caller_as_it_is(optimizer, error):
    def fail(x):
        raise error

    with pytest.raises(error):
        maapo.minimize(fail, 0, [1, 1], optimizer)


@pytest.mark.parametrize("optimizer", [one_by_one, "cma-es"])
def test_an_abandoned_search_leaves_no_thread(optimizer):
    class Owner:
        def objective(self, points):
            return bowl(points)

    gc.collect()
    threads, owner = set(threading.enumerate()), Owner()
    owner.search = Search(owner.objective, 0, [1, 1], optimizer=optimizer)
    owner.search.advance(5)
    [thread] = set(threading.enumerate()) - threads
    del owner
    gc.collect()
    assert not thread.is_alive()


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "mine.py").write_text(SOURCE)
    (tmp_path / "helper.py").write_text(HELPER)
    yield tmp_path / "mine.py"
    sys.modules.pop("helper", None)


def test_a_file_is_loaded_only_where_that_is_allowed(mine):
    assert same_run(record(f"{mine}:search").run, record(one_by_one).run)
    mine.write_text("raise SystemExit('this file was run')")
    with pytest.raises(maapo.MaapoError, match="There is no optimizer"):
        find_optimizer(f"{mine}:search")


@pytest.mark.parametrize(
    ("source", "suffix", "cause"),
    [
        (SOURCE, ":other", "mine.py has no function named other"),
        (SOURCE, "", "Name a function after the file"),
        (SOURCE, ".gone.py:search", "Cannot read"),
        ("def search(:", ":search", r"Cannot load mine.py. SyntaxError.*line 1"),
        ("\nimport missing", ":search", r"No module named 'missing' \(mine.py, line 2\)"),
    ],
)
def test_a_file_that_cannot_be_used_is_explained(mine, source, suffix, cause):
    mine.write_text(source)
    with pytest.raises(maapo.MaapoError, match=cause):
        record(f"{mine}{suffix}")


def test_the_digest_follows_a_file_and_the_files_that_it_imports(mine):
    def digest():
        return find_optimizer(f"{mine}:search", allow_files=True).digest

    digests = [digest(), digest()]
    for file, text in (mine, SOURCE.replace("3", "4")), (mine.with_name("helper.py"), HELPER * 2):
        file.write_text(text)
        digests.append(digest())
    assert digests[0] == digests[1] and len(set(digests)) == 3


def test_the_digest_follows_all_that_a_function_uses_but_not_its_place():
    cell = (
        "import numpy as np\nRATE = 0.1\nSTART = np.ones(2)\n"
        "class Walker:\n    def step(self): return 2\n"
        "def helper(): return Walker().step() * RATE in {'a', 'b'}\n"
        "def search(problem, size=3): problem([helper() + START for _ in range(size)])\n"
    )

    def digest(text, **keywords):
        exec(text, names := {"__name__": "__main__"})
        return find_optimizer(partial(names["search"], **keywords)).digest

    assert digest(cell) == digest("# a comment\n\n" + cell)
    changes = [("0.1", "0.2"), ("ones", "zeros"), ("n 2", "n 5"), ("=3", "=4"), (" + ", " - ")]
    digests = {digest(cell), digest(cell, size=9), *(digest(cell.replace(*c)) for c in changes)}
    assert len(digests) == 7


def test_a_closure_reaches_a_process_that_cannot_import_it(tmp_path):
    size = 4
    sent = pickle.dumps(find_optimizer(lambda problem: problem(np.ones((size, 1)))))
    code = "import sys, pickle, maapo; o = pickle.load(sys.stdin.buffer)\n"
    code += "sys.exit(maapo.minimize(sum, 0, 1, o).evaluations)"
    assert subprocess.run([sys.executable, "-c", code], input=sent).returncode == 4


@pytest.mark.parametrize(
    ("machine", "advice"), [("x86_64", "pip install"), ("aarch64", "no build")]
)
def test_without_minionpy_only_its_optimizers_are_missing(machine, advice, monkeypatch):
    monkeypatch.setitem(sys.modules, "minionpy", None)
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setattr(sys, "platform", "linux")
    missing = [name for name, optimizer in OPTIMIZERS.items() if not optimizer.available]
    assert missing == ["cma-es", "l-shade", "jso"]
    with pytest.raises(maapo.MaapoError, match=f"jSO needs .*{advice}"):
        record("jso")
