"""The tabs under a result. Each is a module with ``draw(state, shown)``; only the open one runs."""

from importlib import import_module

import streamlit as st

from maapo.ui.common import controls, shell
from maapo.ui.segment.state import DisplayedResult, SegmentState

_MORE = "More"
TABS = {
    "Classes": "classes",
    "Objects": "objects",
    "Adjust": "adjust",
    "Accuracy": "accuracy",
    "Stack": "stack",
    "Export": "export",
}
MORE = {
    "How many thresholds?": "threshold_count",
    "All criteria": "criteria",
    "The search": "convergence",
    "Refine": "refine",
}


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    page = st.session_state
    names = [name for name in (*TABS, _MORE) if name != "Stack" or shown.result.image.frames > 1]
    # The tabs are not drawn during a search, and Streamlit would forget which was open.
    last = page.get("last-tab")
    if "tab" not in page and last in names:
        page["tab"] = last
    for name, tab in zip(names, st.tabs(names, key="tab", on_change="rerun"), strict=True):
        if tab.open:
            page["last-tab"] = name
            with tab, shell.problems():
                module = TABS.get(name) or MORE[_choose_more()]
                import_module(f"{__name__}.{module}").draw(state, shown)


def _choose_more() -> str:
    name = st.session_state.get("last-more", next(iter(MORE)))
    controls.widget(
        st.segmented_control,
        "more",
        name,
        lambda new: st.session_state.update({"last-more": new}),
        label="More tools",
        options=MORE,
        required=True,
        label_visibility="collapsed",
    )
    return name
