import itertools
import socket

import pytest

from maapo import MaapoError
from maapo.parallel import cluster as cluster_module
from maapo.parallel import open_executor
from maapo.parallel.base import CRASHED
from tests.parallel.cluster import Cluster
from tests.parallel.tasks import act


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    # One death is enough to blame a task, which keeps the restarts few.
    strict = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with Cluster(tmp_path_factory.mktemp("cluster"), **strict) as started:
        started.add_workers(1, nanny=True)
        yield started


def test_a_crash_fails_only_its_item_though_dask_blames_its_neighbours(cluster):
    with open_executor(scheduler=cluster.address) as executor:
        outcomes = list(executor.map(act, [1, "crash", 2, "refuse", *range(3, 12)]))
    assert {o.item: o.error for o in outcomes if o.error} == {
        "crash": CRASHED,
        "refuse": "This item is no good.",
    }
    assert sorted(o.value for o in outcomes if not o.error) == [n * n for n in range(1, 12)]


def test_items_are_taken_lazily_and_closing_cancels_the_rest(cluster):
    endless = itertools.count()
    with open_executor(scheduler=cluster.address) as executor:
        outcomes = executor.map(act, endless)
        assert all(o.value == o.item**2 for o in itertools.islice(outcomes, 10))
        outcomes.close()
        assert next(endless) < 20
        assert [o.value for o in executor.map(act, [7])] == [49]


def test_workers_of_another_version_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "__version__", "0.1")
    with (
        open_executor(scheduler=cluster.address) as executor,
        pytest.raises(MaapoError, match="Install the same version"),
    ):
        list(executor.map(act, [1]))


def test_a_scheduler_without_workers_or_one_that_dies_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "WORKERLESS_SECONDS", 0.3)
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 3)
    with Cluster(tmp_path) as cluster:
        with pytest.raises(MaapoError, match="has no workers"):
            open_executor(scheduler=cluster.address)
        cluster.add_workers(1)
        with open_executor(scheduler=cluster.address) as executor:
            outcomes = executor.map(act, itertools.count())
            next(outcomes)
            cluster.scheduler.kill()
            with pytest.raises(MaapoError, match="was lost"):
                list(outcomes)


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        for given in (f"tcp://{address}", f"nonsense://{address}"):
            with pytest.raises(MaapoError, match="Cannot reach a Dask scheduler"):
                open_executor(scheduler=given)
