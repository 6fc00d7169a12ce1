"""Worker processes on this machine, shared fairly by any number of executors.

Each worker holds one task at a time, so a crash is attributed to the item that caused it, and a
cancelled task can be killed alone. `concurrent.futures` offers neither.
"""

import contextlib
import pickle
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from maapo.parallel.base import CRASHED, Executor, Item, Outcome, Value
from maapo.parallel.worker import Worker, pack

GRACE_SECONDS = 0.3  # a cancelled task that ends within this time does not get its worker killed
POLL_SECONDS = 0.2
IDLE_SECONDS = 600  # an unused worker exits after this time, to free its memory


@dataclass(eq=False)
class Share:
    """One user's use of a pool, over all of their calls to `map`."""

    workers: int = 0
    seconds: float = 0.0  # worker time used; at least the pool's clock when a task is submitted


@dataclass(eq=False)
class _Stream:
    """The tasks of one call to `map`. The pool's lock guards it."""

    function: bytes
    share: Share
    queued: deque[tuple[Any, bytes]] = field(default_factory=deque)
    running: set[Worker] = field(default_factory=set)
    replies: queue.SimpleQueue[tuple[Any, bytes] | None] = field(default_factory=queue.SimpleQueue)


class Pool:
    """Up to ``size`` workers, each started when first needed and managed by one thread."""

    def __init__(self, size: int, low_priority: bool = False) -> None:
        self.size = size
        self._low_priority = low_priority
        self._changed = threading.Condition()
        self._streams: list[_Stream] = []
        self._threads: list[threading.Thread] = []
        self._busy = 0
        self._clock = 0.0
        self._closed = False

    def submit(self, stream: _Stream, item: object) -> None:
        task = (item, pack(item))
        with self._changed:
            if self._closed:
                raise CancelledError
            if stream not in self._streams:
                self._streams.append(stream)
            # A user who was idle does not get priority for the time that they did not use.
            stream.share.seconds = max(stream.share.seconds, self._clock)
            stream.queued.append(task)
            wanted = self._busy + sum(len(other.queued) for other in self._streams)
            if len(self._threads) < min(wanted, self.size):
                self._threads.append(threading.Thread(target=self._manage_worker, daemon=True))
                self._threads[-1].start()
            self._changed.notify()

    def cancel(self, stream: _Stream) -> None:
        with self._changed:
            stream.queued.clear()
            stream.replies.put(None)
            if stream in self._streams:
                self._streams.remove(stream)
            if stream.running and not self._closed:
                timer = threading.Timer(GRACE_SECONDS, self._kill, [stream])
                timer.daemon = True
                timer.start()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            for stream in self._streams:
                stream.replies.put(None)
                self._kill(stream)
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def _kill(self, stream: _Stream) -> None:
        with self._changed:
            for worker in stream.running:
                worker.kill()

    def _has_work(self) -> bool:
        return self._closed or any(stream.queued for stream in self._streams)

    def _manage_worker(self) -> None:
        worker = None
        while not self._closed:
            worker = self._serve_one(worker)
        if worker:
            worker.close()

    def _serve_one(self, worker: Worker | None) -> Worker | None:
        """Wait for a task and run it. Returns the worker to use for the next."""
        with self._changed:
            wanted = self._changed.wait_for(self._has_work, IDLE_SECONDS)
            if worker and not (wanted and worker.alive):
                worker.close()
                worker = None
            if self._closed or not wanted:
                return worker
            # Fairness: the user with the fewest workers, then the one who has had least time.
            waiting = (stream for stream in self._streams if stream.queued)
            stream = min(waiting, key=lambda stream: (stream.share.workers, stream.share.seconds))
            self._clock = stream.share.seconds
            item, packed = stream.queued.popleft()
            try:
                worker = worker or Worker(self._low_priority)
            except OSError as error:
                reason = f"A worker could not be started: {error.strerror}."
                stream.replies.put((item, pack((None, reason))))
                return None
            stream.running.add(worker)
            stream.share.workers += 1
            self._busy += 1
        began = time.monotonic()
        reply = worker.call(stream.function, packed)
        with self._changed:
            self._busy -= 1
            stream.running.remove(worker)
            stream.share.workers -= 1
            stream.share.seconds += time.monotonic() - began
        stream.replies.put((item, reply or pack((None, CRASHED))))
        return worker


class PoolExecutor(Executor):
    """One user of a pool. Closing it, from any thread, makes its maps raise `CancelledError`."""

    def __init__(self, pool: Pool, share: Share | None = None, owns_pool: bool = False) -> None:
        self.workers = pool.size
        self.share = share or Share()
        self._pool = pool
        self._owns_pool = owns_pool
        self._streams: set[_Stream] = set()
        self._closed = False

    def map(
        self, function: Callable[[Item], Value], items: Iterable[Item]
    ) -> Generator[Outcome[Item, Value], None, None]:
        stream = _Stream(pack(function), self.share)
        self._streams.add(stream)
        remaining = iter(items)
        in_flight = 0
        try:
            while not self._closed:
                for item in islice(remaining, 2 * self.workers + 1 - in_flight):
                    self._pool.submit(stream, item)
                    in_flight += 1
                if not in_flight:
                    return
                reply = _interruptible_get(stream.replies)
                if reply is None or self._closed:
                    break
                in_flight -= 1
                yield Outcome(reply[0], *pickle.loads(reply[1]))
            raise CancelledError
        finally:
            self._streams.discard(stream)
            self._pool.cancel(stream)

    def close(self) -> None:
        self._closed = True
        if self._owns_pool:
            self._pool.close()
        for stream in tuple(self._streams):
            self._pool.cancel(stream)


def _interruptible_get(replies: queue.SimpleQueue[Value]) -> Value:
    """Wait in short steps, because Ctrl+C does not interrupt a wait for a lock on Windows."""
    while True:
        with contextlib.suppress(queue.Empty):
            return replies.get(timeout=POLL_SECONDS)
