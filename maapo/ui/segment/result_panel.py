"""The right side of the Segment page: the result, or the search while it runs."""

import streamlit as st

from maapo._util import text
from maapo.export import preview
from maapo.ui.common import shell
from maapo.ui.common.source import Loaded
from maapo.ui.segment import summary, tabs, viewer
from maapo.ui.segment.state import Request, SegmentState
from maapo.ui.segment.tabs.export import main_downloads

QUICK = 1.0  # seconds: a search that ends within this is replayed, and a longer one is followed
SLICE = 0.25  # seconds of a long search between two frames


def draw(state: SegmentState, request: Request | None, loaded: Loaded) -> None:
    """``request`` is None while the controls hold a value that cannot be used."""
    with shell.problems():
        state.step(SLICE if state.running and state.running.watched else QUICK)
    if (shown := state.shown) is None:
        st.caption("Fix the setting named above to segment this image.")
        shell.picture(preview.original(loaded.image, 640), "The image", text.markdown(loaded.name))
        return
    stale = not (request and request.same_as(shown.request))
    with st.container(key="result", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            summary.headline(shown, stale)
            if state.running:
                stop = state.running.stop
                st.button(
                    "Stop", icon=":material/stop:", on_click=stop, help="Keeps the best so far."
                )
            else:
                main_downloads(shown.result)
        # A fragment, so that zooming, pointing and a long search's frames rerun nothing else.
        every = SLICE + 0.05 if state.running else None
        st.fragment(_pictures, run_every=every)(state, stale, [True])
        if not state.running:
            summary.figures(state, shown.result, stale)
            summary.notes(shown)
            tabs.draw(state, shown)


def _pictures(state: SegmentState, stale: bool, first_run: list[bool]) -> None:
    if not first_run and state.running:
        state.step(SLICE)
        if not state.running:
            st.rerun()
    first_run.clear()
    with shell.problems():
        if state.shown:
            viewer.show(state.shown, stale=stale, running=bool(state.running))
