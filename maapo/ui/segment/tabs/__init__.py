"""The tabs under a result. Each is a module with ``draw(desk, shown)``; only the open one runs."""

import streamlit as st

from maapo.ui.common import shell
from maapo.ui.segment.state import DisplayedResult, SegmentState
from maapo.ui.segment.tabs import adjust, classes, criteria, export, refine, stack
from maapo.ui.segment.tabs import convergence as search
from maapo.ui.segment.tabs import threshold_count as choose

TABS = {
    "Search": search,
    "Adjust": adjust,
    "Classes": classes,
    "How many?": choose,
    "All criteria": criteria,
    "Refine": refine,
    "Stack": stack,
    "Export": export,
}


def draw(desk: SegmentState, shown: DisplayedResult) -> None:
    names = [name for name in TABS if TABS[name] is not stack or shown.result.image.frames > 1]
    # The tabs are not drawn during a search, and Streamlit would forget which was open.
    last = st.session_state.get("last-tab")
    if "tab" not in st.session_state and last in names:
        st.session_state["tab"] = last
    for name, tab in zip(names, st.tabs(names, key="tab", on_change="rerun"), strict=True):
        if tab.open:
            st.session_state["last-tab"] = name
            with tab, shell.problems():
                TABS[name].draw(desk, shown)
