"""Keeping the settings in the URL, and saying when a value from it cannot be used."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from maapo._util import text
from maapo.ui.common import choices

# Streamlit adds a history entry for each change of the parameters, some of them with none at all.
# With one entry for each page, Back returns to the last page and keeps its settings.
_ONE_ENTRY_PER_PAGE = """<script>if (!history.pushPage) {
    history.pushPage = history.pushState;
    history.pushState = (state, title, url) => {
        const samePage = new URL(url, location).pathname === location.pathname;
        history[samePage ? "replaceState" : "pushPage"](state, title, url);
    };
}</script>"""


@contextmanager
def synchronised(shows_options: bool) -> Iterator[None]:
    """Read the URL before a session's first page, and write it around every page."""
    arriving = "choices" not in st.session_state
    asked = {name: st.query_params.get_all(name) for name in st.query_params} if arriving else {}
    choices.texts()
    with st.container(key="scripts"):
        st.html(_ONE_ENTRY_PER_PAGE, unsafe_allow_javascript=True)
    notes = st.empty()
    yield
    for name, values in asked.items():
        if _was_dropped(name, values):
            choices.refuse(name, ",".join(values), "")
    if shows_options:
        choices.write_url()
    if lines := st.session_state.get("url-notes"):
        with notes.container(horizontal=True, vertical_alignment="center"):
            st.warning("  \n".join(map(text.markdown, lines)), icon=":material/link_off:")
            dismiss = {"on_click": st.session_state.pop, "args": ("url-notes", None)}
            st.button("Dismiss", key="dismiss-url", type="tertiary", **dismiss)  # type: ignore[arg-type]


def _was_dropped(name: str, values: list[str]) -> bool:
    """Whether a widget that is bound to the URL has another value than the URL gave it."""
    if choices.is_option(name) or name not in st.session_state:
        return False
    if st.query_params.get_all(name) == values:
        return False
    held = st.session_state[name]  # Streamlit also drops a parameter that is at its default
    kept = held if isinstance(held, (list, tuple)) else [held]
    return set(map(_plain, values)) != set(map(_plain, kept))


def _plain(value: object) -> str:
    """Alike for a value and its label, such as 5 and "F5", or "exact" and "Exact"."""
    return re.sub(r"^f(?=\d)|\.0$|\W", "", str(value).lower())
