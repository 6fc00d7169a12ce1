"""Attach the Streamlit session to its browser tab's kept work.

The tab's id is in the browser's session storage, which belongs to one tab and survives a reload.
It is never in the URL, so a shared link carries only settings.
"""

import threading
import time
from functools import cache
from typing import Any

import streamlit as st

from maapo._util import streamlit_internals
from maapo.ui.common import components, kept
from maapo.ui.common.kept import TABS, Tab

_TAB, _NOTICE = "browser-tab", "expiry-notice"
_COOKIE = "maapo-visited"  # without it, the browser has no id, and the page need not wait for one
_HIDDEN = "<style>.st-key-tab-id, :has(> .st-key-tab-id) { display: none }</style>"


def state() -> dict[str, Any]:
    """The tab's work. Use it in place of ``st.session_state`` for what must survive a reload.

    Widgets' values and flags about the current page load belong in ``st.session_state``.
    """
    return tab().state


def tab() -> Tab:
    current = st.session_state.get(_TAB)
    if current is None or current.expired:
        st.session_state[_NOTICE] = current is not None
        current = st.session_state[_TAB] = TABS.create()
    return current


def attach() -> None:
    """Find the tab's work before a page runs. Ends the run if it must wait for the browser."""
    _start_sweeping()
    waiting = _TAB not in st.session_state and st.context.cookies.get(_COOKIE) == "1"
    st.html(_HIDDEN)
    with st.container(key="tab-id"):
        # The script runs again only when its data changes, so the data differs for each session.
        started = st.session_state.setdefault("session-started", time.time())
        data = {"id": None if waiting else tab().id, "cookie": _COOKIE, "started": started}
        stored = components.mount("session", data, on_stored_change=lambda: None).stored
        if waiting:
            if not stored:
                st.stop()
            _reattach(stored)
            st.rerun()  # to send the browser its id
        _heartbeat()
    slot = st.empty()
    if st.session_state.get(_NOTICE):
        with slot.container(horizontal=True, vertical_alignment="center"):
            st.info(
                "This tab's earlier work has expired. It is kept for up to "
                f"{kept.duration()} after the tab disconnects, unless the server restarts or "
                "needs the space.",
                icon=":material/schedule:",
            )
            st.button(
                "Dismiss", on_click=st.session_state.pop, args=(_NOTICE, None), type="tertiary"
            )


def _reattach(stored: Any) -> None:
    """Use the work that the browser names. A duplicate of an open tab starts empty."""
    tab_id = stored.get("id")
    found = TABS.find(str(tab_id))
    if found and not (stored.get("copied") and found.connected):
        found.touch(streamlit_internals.connection_check())
        st.session_state[_TAB] = found
    else:
        tab()
        st.session_state[_NOTICE] = bool(tab_id and not found)


# A timed fragment also makes the browser rerun the page when it reconnects. Otherwise an idle page
# would stay on screen without a session behind its buttons.
@st.fragment(run_every=kept.HEARTBEAT_SECONDS)
def _heartbeat() -> None:
    tab().touch(streamlit_internals.connection_check())


@cache
def _start_sweeping() -> None:
    for limit in (kept.KEEP_SECONDS, kept.KEPT_MB):
        limit.check(0, "")  # report a bad value on the page, and not on the thread
    threading.Thread(target=TABS.sweep_forever, daemon=True).start()
