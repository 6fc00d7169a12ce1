"""Keep each browser tab's work on the server, for a limited time after the tab disconnects."""

import secrets
import threading
import time
from collections.abc import Callable
from typing import Any

from maapo._util.limits import Limit
from maapo._util.memory import deep_size
from maapo._util.text import counted
from maapo.parallel import Executor

KEEP_SECONDS = Limit("MAAPO_KEEP_SECONDS", 30 * 60)
KEPT_MB = Limit("MAAPO_MAX_KEPT_MB", 1_000)  # the memory of all abandoned tabs together
GRACE_SECONDS = 120  # after this long away, a tab counts as abandoned
HEARTBEAT_SECONDS = 60
SWEEP_SECONDS = 1.0


class Tab:
    """One browser tab's work. A reload starts a new Streamlit session, but keeps the tab.

    Attributes
    ----------
    id : str
        The secret with which the browser reattaches.
    state : dict
        What the pages keep.
    """

    def __init__(self) -> None:
        self.id = secrets.token_urlsafe(24)
        self.state: dict[str, Any] = {}
        self.expired = False
        self._cleanups: list[Callable[[], None]] = []
        self.touch(None)

    def touch(self, is_connected: Callable[[], bool] | None) -> None:
        """Record a sign of life. Without ``is_connected``, only these calls tell of the tab."""
        self._is_connected = is_connected
        self._seen = time.monotonic()
        self._memory: int | None = None

    @property
    def connected(self) -> bool:
        if self._is_connected:
            return self._is_connected()
        return time.monotonic() - self._seen < 3 * HEARTBEAT_SECONDS

    def seconds_away(self) -> float:
        if not self.connected:
            return time.monotonic() - self._seen
        if self._is_connected:
            self._seen = time.monotonic()
        return 0.0

    @property
    def abandoned(self) -> bool:
        """Whether the tab has been away for so long that other tabs may take its resources."""
        return self.seconds_away() > GRACE_SECONDS

    def memory(self) -> int:
        """The bytes that the state holds, measured once in each absence."""
        if (size := self._memory) is None:
            size = self._memory = deep_size(self.state, skip=(Executor, Tab))
        return size

    def on_expiry(self, cleanup: Callable[[], None]) -> None:
        self._cleanups.append(cleanup)

    def cancel_on_expiry(self, cleanup: Callable[[], None]) -> None:
        self._cleanups.remove(cleanup)

    def expire(self) -> None:
        self.expired = True
        for cleanup in self._cleanups[::-1]:
            cleanup()
        self.state = {}


class TabStore:
    """The tabs of one server. `sweep` deletes those that are too old or take too much memory."""

    def __init__(self) -> None:
        self._tabs: dict[str, Tab] = {}
        self._lock = threading.Lock()

    def create(self) -> Tab:
        tab = Tab()
        with self._lock:
            self._tabs[tab.id] = tab
        return tab

    def find(self, tab_id: str) -> Tab | None:
        return self._tabs.get(tab_id)

    def abandoned(self) -> list[Tab]:
        """The abandoned tabs, starting with the one that has been away longest."""
        tabs = (tab for tab in self._tabs.copy().values() if tab.abandoned)
        return sorted(tabs, key=Tab.seconds_away, reverse=True)

    def delete(self, tab: Tab) -> None:
        with self._lock:
            found = self._tabs.pop(tab.id, None)
        if found:
            tab.expire()

    def sweep(self) -> None:
        for tab in self._tabs.copy().values():
            if tab.seconds_away() > KEEP_SECONDS.value:
                self.delete(tab)
        room = KEPT_MB.value * 1_000_000
        for tab in reversed(self.abandoned()):
            if tab.memory() > room:
                self.delete(tab)
            else:
                room -= tab.memory()

    def sweep_forever(self) -> None:
        while True:
            time.sleep(SWEEP_SECONDS)
            self.sweep()


TABS = TabStore()


def duration() -> str:
    """How long work is kept, in words."""
    seconds = KEEP_SECONDS.value
    return counted(seconds, "second") if seconds % 60 else counted(seconds // 60, "minute")
