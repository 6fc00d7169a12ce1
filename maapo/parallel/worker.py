"""A worker process, and the parent's handle on it.

It is a fresh interpreter that imports only what its tasks need. `multiprocessing` would either
fork the threaded server or run ``__main__`` again, which under Streamlit is the current page.
"""

import contextlib
import os
import pickle
import queue
import struct
import subprocess
import sys
import threading
from typing import IO, Any

from maapo.parallel.base import attempt, explain

# The pool supplies the parallelism, so libraries must not add threads of their own.
ONE_THREAD = dict.fromkeys(
    (
        "MKL_NUM_THREADS",
        "NUMBA_NUM_THREADS",
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "OPENCV_FOR_THREADS_NUM",
        "TIFFFILE_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
# Added to the parent's. On Linux, a worker then gets a third of a core that it shares with a busy
# process; at the lowest priority it would get 1%.
NICENESS = 3
_START = "import sys; sys.path[:] = sys.argv[1:]; from maapo.parallel.worker import serve; serve()"
_LENGTH = struct.Struct("<Q")


class Worker:
    """The parent's handle on a worker. One thread calls it; any thread may kill it."""

    def __init__(self, low_priority: bool = False) -> None:
        # A process group of its own means that only the parent receives the terminal's Ctrl+C.
        options: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            # Windows gives a lower priority class almost no time while a higher one is busy.
            options = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            **options,
        )
        if low_priority and sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, os.nice(0) + NICENESS)
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        self._function = b""  # the one that the process holds
        self._killed = False

    @property
    def alive(self) -> bool:
        return not self._killed and self._process.poll() is None

    def call(self, function: bytes, item: bytes) -> bytes | None:
        """Run one pickled task. Returns the pickled ``(value, error)``, or None after a crash."""
        try:
            _send(self._requests, b"" if function is self._function else function, item)
            self._function = function
            return _receive(self._replies)
        except (OSError, EOFError, MemoryError):
            self.kill()
            return None

    def kill(self) -> None:
        self._killed = True
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._replies.close()
        with contextlib.suppress(OSError):
            self._requests.close()


def serve() -> None:
    """Run tasks in the worker process until the parent's pipe closes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "r+b") as nothing:  # whatever a library prints must not enter the pipe
        os.dup2(nothing.fileno(), 0)
        os.dup2(nothing.fileno(), 1)
    inbox: queue.SimpleQueue[tuple[bytes, bytes]] = queue.SimpleQueue()

    def listen() -> None:
        # On a thread of its own, so that the parent's death is noticed in the middle of a task.
        try:
            while True:
                inbox.put((_receive(requests), _receive(requests)))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    runner = _Runner()
    with contextlib.suppress(OSError):
        while True:
            _send(replies, runner.answer(*inbox.get()))
    os._exit(0)


class _Runner:
    """Keeps the function between the tasks of one map."""

    pickled = b""
    function: Any = None

    def answer(self, function: bytes, item: bytes) -> bytes:
        if function:
            self.pickled, self.function = function, None
        try:
            if self.function is None:
                self.function, self.pickled = pickle.loads(self.pickled), b""
            return pack(attempt(self.function, pickle.loads(item)))
        except Exception as error:
            return pack((None, explain(error)))


def pack(value: object) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def _send(pipe: IO[bytes], *messages: bytes) -> None:
    for message in messages:
        pipe.write(_LENGTH.pack(len(message)))
        pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    return _read(pipe, *_LENGTH.unpack(_read(pipe, _LENGTH.size)))


def _read(pipe: IO[bytes], size: int) -> bytes:
    content = pipe.read(size)
    if len(content) < size:
        raise EOFError
    return content
