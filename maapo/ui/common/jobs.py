"""Long work for the pages, on one pool of workers that all of the server's sessions share.

The workers run at the lowest priority, so a page's own work always comes first. A job belongs to
the session that holds it: nothing here lists jobs or keeps their results.
"""

import atexit
import ipaddress
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from maapo._util.limits import Limit
from maapo.parallel import Executor, cores
from maapo.parallel.base import explain
from maapo.parallel.pool import Pool, PoolExecutor, Share

T = TypeVar("T")

RUNNING_JOBS = Limit("MAAPO_MAX_RUNNING_JOBS", 8)
QUEUED_JOBS = Limit("MAAPO_MAX_QUEUED_JOBS", 24)
JOBS_PER_TAB = 3  # one for each page that starts them
RECONNECT_SECONDS = 10  # a tab that is away for longer has closed
WATCH_SECONDS = 0.5


@dataclass(frozen=True)
class Tab:
    """A browser tab: its session, and a test of whether it is connected."""

    session: str
    connected: Callable[[], bool]

    @classmethod
    def current(cls) -> "Tab":
        context = get_script_run_ctx(suppress_warning=True)
        if context is None or not runtime.exists():
            return cls("", lambda: True)
        server, session = runtime.get_instance(), context.session_id
        return cls(session, lambda: server.is_active_session(session))

    def on_close(self, action: Callable[[], None], after: float, until: threading.Event) -> None:
        """Call ``action`` once the tab has been away for ``after`` seconds, ``until`` it is set."""

        def watch() -> None:
            seen = time.monotonic()
            while not until.wait(WATCH_SECONDS):
                if self.connected():
                    seen = time.monotonic()
                elif time.monotonic() - seen > after:
                    return action()

        threading.Thread(target=watch, daemon=True).start()


class Job(Generic[T]):
    """Work in the background, as a page sees it.

    Attributes
    ----------
    items : list
        What the work has yielded so far. It only grows.
    waiting : bool
        True while the job is queued behind others. It counts as running meanwhile.
    stopped : bool
        Whether it was stopped before its end.
    error : str or None
        Why it failed or was refused, as a sentence.
    """

    def __init__(self, session: str, executor: PoolExecutor, on_stop: Callable[[], None]) -> None:
        self.items: list[T] = []
        self.waiting = False
        self.stopped = False
        self.error: str | None = None
        self.session = session
        self.executor = executor
        self.ended = threading.Event()
        self._on_stop = on_stop

    @property
    def running(self) -> bool:
        return not self.ended.is_set()

    def stop(self) -> None:
        """Free the workers, and keep the items. Does nothing to a job that has ended."""
        if self.running:
            self.stopped = True
            self.executor.close()
            self._on_stop()
            self.ended.wait(1)  # so that the page which asked draws the final state


class JobQueue:
    """Runs the oldest few jobs at once on a pool, and keeps a bounded line for the rest."""

    def __init__(self, pool: Pool, running: int, queued: int) -> None:
        self.pool = pool
        self._running = running
        self._capacity = running + queued
        self._changed = threading.Condition()
        self._line: list[Job[Any]] = []

    def start(self, work: Callable[[Executor], Iterator[T]], tab: Tab) -> Job[T]:
        with self._changed:
            own = [job for job in self._line if job.session == tab.session]
            share = own[0].executor.share if own else Share()
            job: Job[T] = Job(tab.session, PoolExecutor(self.pool, share), self._wake)
            if len(own) >= JOBS_PER_TAB:
                job.error = "You already have several jobs running. Stop one, or wait for it."
            elif len(self._line) >= self._capacity:
                job.error = "The server is busy and its queue is full. Try again in a few minutes."
            if job.error:
                job.ended.set()
                return job
            job.waiting = len(self._line) >= self._running
            self._line.append(job)
        threading.Thread(target=self._run, args=(job, work), daemon=True).start()
        tab.on_close(job.stop, RECONNECT_SECONDS, until=job.ended)
        return job

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def _run(self, job: Job[T], work: Callable[[Executor], Iterator[T]]) -> None:
        try:
            with self._changed:
                self._changed.wait_for(lambda: job.stopped or job in self._line[: self._running])
            job.waiting = False
            for item in () if job.stopped else work(job.executor):
                job.items.append(item)
                if job.stopped:
                    break
        except CancelledError:
            job.stopped = True
        except Exception as error:
            job.error = explain(error)
        finally:
            job.executor.close()
            with self._changed:
                self._line.remove(job)
                self._changed.notify_all()
            job.ended.set()


_queue: JobQueue | None = None
_opening = threading.Lock()


def start(work: Callable[[Executor], Iterator[T]]) -> Job[T]:
    """Run ``work`` on a thread, for this session. A refusal comes back as the job's ``error``."""
    global _queue
    with _opening:
        if _queue is None:
            pool = Pool(pool_size(st.get_option("server.address")), low_priority=True)
            _queue = JobQueue(pool, RUNNING_JOBS.value, QUEUED_JOBS.value)
            atexit.register(pool.close)
    return _queue.start(work, Tab.current())


def pool_size(address: str | None) -> int:
    """Every core on one person's machine; on a server, all but one, which is left for the pages."""
    try:
        private = address == "localhost" or ipaddress.ip_address(address or "").is_loopback
    except ValueError:
        private = False
    return Limit("MAAPO_WORKERS", cores() if private else max(1, cores() - 1)).value
