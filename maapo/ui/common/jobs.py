"""Run the pages' long work in the background, on one pool of workers that all tabs share.

A job belongs to the tab that started it, and runs on while that tab is disconnected.
"""

import atexit
import ipaddress
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any, Generic, TypeVar

import streamlit as st

from maapo._util.limits import Limit
from maapo.parallel import Executor, cores
from maapo.parallel.base import explain
from maapo.parallel.pool import Pool, PoolExecutor, Share
from maapo.ui.common import session
from maapo.ui.common.kept import Tab

T = TypeVar("T")

RUNNING_JOBS = Limit("MAAPO_MAX_RUNNING_JOBS", 8)
QUEUED_JOBS = Limit("MAAPO_MAX_QUEUED_JOBS", 24)
JOBS_PER_TAB = 4  # one for each page that starts them


class Job(Generic[T]):
    """The progress and outcome of one piece of background work.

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

    def __init__(self, tab: Tab, executor: PoolExecutor, on_stop: Callable[[], None]) -> None:
        self.items: list[T] = []
        self.waiting = False
        self.stopped = False
        self.error: str | None = None
        self.tab = tab
        self.executor = executor
        self.ended = threading.Event()
        self._on_stop = on_stop

    @property
    def running(self) -> bool:
        return not self.ended.is_set()

    def stop(self) -> None:
        """Stop the job if it is running, and keep the items that it has yielded."""
        if self.running:
            self.stopped = True
            self.executor.close()
            self._on_stop()
            self.ended.wait(1)  # so that the page which asked draws the final state


class JobQueue:
    """Run up to ``running`` jobs at once on a pool, and let up to ``queued`` more wait."""

    def __init__(self, pool: Pool, running: int, queued: int) -> None:
        self.pool = pool
        self._running = running
        self._capacity = running + queued
        self._changed = threading.Condition()
        self._jobs: list[Job[Any]] = []

    def start(self, work: Callable[[Executor], Iterator[T]], tab: Tab) -> Job[T]:
        self._stop_abandoned()
        with self._changed:
            own = [job for job in self._jobs if job.tab is tab]
            share = own[0].executor.share if own else Share()
            job: Job[T] = Job(tab, PoolExecutor(self.pool, share), self._wake)
            if len(own) >= JOBS_PER_TAB:
                job.error = "You already have several jobs running. Stop one, or wait for it."
            elif len(self._jobs) >= self._capacity:
                job.error = "The server is busy and its queue is full. Try again in a few minutes."
            if job.error:
                job.ended.set()
                return job
            job.waiting = len(self._jobs) >= self._running
            self._jobs.append(job)
        tab.on_expiry(job.stop)
        threading.Thread(target=self._run, args=(job, work), daemon=True).start()
        return job

    def _stop_abandoned(self) -> None:
        """Stop abandoned tabs' jobs, if a new job would otherwise have to wait."""
        for job in self._jobs[::-1]:
            if len(self._jobs) >= self._running and job.tab.abandoned:
                job.stop()

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def _run(self, job: Job[T], work: Callable[[Executor], Iterator[T]]) -> None:
        try:
            with self._changed:
                self._changed.wait_for(lambda: job.stopped or job in self._jobs[: self._running])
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
            job.tab.cancel_on_expiry(job.stop)
            with self._changed:
                self._jobs.remove(job)
                self._changed.notify_all()
            job.ended.set()


_queue: JobQueue | None = None
_queue_lock = threading.Lock()


def start(work: Callable[[Executor], Iterator[T]]) -> Job[T]:
    """Run ``work`` on a thread, for this tab. A refusal comes back as the job's ``error``."""
    global _queue
    with _queue_lock:
        if _queue is None:
            pool = Pool(pool_size(st.get_option("server.address")), low_priority=True)
            _queue = JobQueue(pool, RUNNING_JOBS.value, QUEUED_JOBS.value)
            atexit.register(pool.close)
    return _queue.start(work, session.tab())


def pool_size(address: str | None) -> int:
    """Use every core if the app listens on loopback; otherwise leave one for the pages."""
    try:
        private = address == "localhost" or ipaddress.ip_address(address or "").is_loopback
    except ValueError:
        private = False
    return Limit("MAAPO_WORKERS", cores() if private else max(1, cores() - 1)).value
