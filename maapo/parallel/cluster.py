"""A Dask cluster as an executor. Its workers need MAAPO installed, but no shared file system."""

import contextlib
import logging
import pickle
import queue
import time
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any

from maapo import __version__
from maapo._util.errors import MaapoError, import_extra
from maapo.parallel.base import CRASHED, Executor, Item, Outcome, Value, attempt, explain
from maapo.parallel.worker import pack

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 60  # time for a cluster to start or replace its workers
POLL_SECONDS = 1


class ClusterExecutor(Executor):
    sees_files = False

    def __init__(self, address: str) -> None:
        if not address.strip():  # Dask would start a cluster of its own
            raise MaapoError("The scheduler's address is empty.")
        self._dask = import_extra("distributed", "dask", "Running on a cluster")
        self._address = address
        # Dask logs tracebacks for failures that are reported here in a sentence.
        logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
        try:
            self.client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise MaapoError(
                f"Cannot reach a Dask scheduler at {address}. Check that it is running, and that "
                "the address has the form tcp://HOST:PORT."
            ) from error
        try:
            self._await_workers()
        except BaseException:
            self.close()
            raise

    def map(
        self, function: Callable[[Item], Value], items: Iterable[Item]
    ) -> Generator[Outcome[Item, Value], None, None]:
        # As a task's result, the function is sent to each worker once, and survives their crashes.
        loaded = self._submit(_load, pack(function), __version__)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        pending: dict[Any, Item] = {}

        def start(item: Item) -> None:
            future = self._submit(_call, loaded, pack(item))
            pending[future] = item
            future.add_done_callback(finished.put)

        # Dask blames a worker's death on every task assigned to it, so each such task is
        # retried alone.
        retries: list[Item] = []
        alone = False
        remaining = iter(items)
        counted_at = time.monotonic()
        try:
            while True:
                if not retries:
                    alone = False
                    for item in islice(remaining, max(0, 3 * self.workers - len(pending))):
                        start(item)
                elif not pending:
                    alone = True
                    start(retries.pop())
                if not pending:
                    return
                future = None
                while future is None:
                    if time.monotonic() - counted_at > POLL_SECONDS:
                        self._await_workers()
                        counted_at = time.monotonic()
                    with contextlib.suppress(queue.Empty):
                        future = finished.get(timeout=POLL_SECONDS)
                item = pending.pop(future)
                reply = self._reply(future)
                if reply is None and not alone:
                    retries.append(item)
                else:
                    yield Outcome(item, *(reply or (None, CRASHED)))
        finally:
            with contextlib.suppress(Exception):  # the scheduler may be gone
                self.client.cancel([*pending, loaded])

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self.client.close(timeout=CONNECT_SECONDS)

    def _submit(self, function: Callable[..., Any], *arguments: object) -> Any:
        try:
            return self.client.submit(function, *arguments, pure=False)
        except Exception as error:
            raise self._lost() from error

    def _reply(self, future: Any) -> tuple[Any, str | None] | None:
        """Return a task's ``(value, error)``, or None if workers died with it."""
        while True:
            try:
                return pickle.loads(future.result(timeout=WORKERLESS_SECONDS))
            except TimeoutError:  # a large result, or one that died with its worker and is redone
                self._await_workers()
            except self._dask.KilledWorker:
                return None
            except MaapoError:
                raise
            except Exception as error:
                # A task returns its own errors, so an OSError is the connection's.
                closed = isinstance(error, OSError) or self.client.status != "running"
                if closed or future.cancelled():
                    raise self._lost() from error
                raise MaapoError(
                    f"The cluster could not run the work. Install MAAPO {__version__} for the "
                    f"scheduler and every worker. {explain(error)}"
                ) from error

    def _await_workers(self) -> None:
        deadline = time.monotonic() + WORKERLESS_SECONDS
        while True:
            try:
                self.workers = sum(self.client.nthreads().values())
            except Exception as error:
                raise self._lost() from error
            if self.workers:
                return
            if time.monotonic() > deadline:
                raise MaapoError(
                    f"The Dask scheduler at {self._address} has no workers. "
                    f"Start some with: dask worker {self._address}"
                )
            time.sleep(0.2)

    def _lost(self) -> MaapoError:
        return MaapoError(f"The connection to the Dask scheduler at {self._address} was lost.")


def _load(function: bytes, version: str) -> tuple[bytes, str]:
    return function, version


def _call(loaded: tuple[bytes, str], item: bytes) -> bytes:
    function, version = loaded
    if version != __version__:
        raise MaapoError(
            f"A worker of the cluster has MAAPO {__version__}, and this machine has {version}. "
            "Install the same version on all of them."
        )
    return pack(attempt(pickle.loads(function), pickle.loads(item)))
