"""Segment one image: watch the search, look at the result, adjust it and download it."""

import streamlit as st

from maapo.pipeline.options import EXACT
from maapo.ui.common import choices, controls, selection_controls, shell, source, work
from maapo.ui.segment import result_panel
from maapo.ui.segment.state import Request, SegmentState
from maapo.ui.volume import panel as volume_panel

shell.enter()
shell.heading("Segment an image", "Sort its pixels into classes by value, and measure them.")
page, state = st.session_state, SegmentState.current()
left, right = st.container(key="result-first").columns([1, 3.5], gap="medium")

with left, st.container(key="controls", gap="xsmall"):
    with st.container(border=True, gap="xsmall", key="image"):
        loaded = source.choose()
    with st.container(border=True, gap="xsmall"):
        controls.preset()
        controls.main_search()
        exact = choices.value("optimizer") == EXACT
        with st.container(horizontal=True, vertical_alignment="center", key="go"):
            pressed = st.button("Segment", type="primary", width="stretch")
            animate = not (exact or loaded.is_volume) and controls.control(choices.ANIMATE)
    selection_controls.section(loaded.image)
    controls.steps()
    controls.search_settings()

with right:
    request, wanted = None, page.pop("wanted", pressed)
    arriving, page["segment-seen"] = "segment-seen" not in page, True
    new_image, state.tried = state.tried != loaded.digest, loaded.digest
    if new_image:
        state.clear()
    with st.container(key="messages"), shell.problems():
        if failure := state.failure:
            state.failure = None
            shell.problem(failure)
        request = Request(loaded, choices.settings(), selection_controls.mask())
        changed = not (state.shown and request.same_as(state.shown.request))
        if wanted == "saved":
            state.apply(request, page["saved"])
        elif wanted or (changed and (exact or arriving or state.shown is None)):
            if loaded.is_volume:
                volume_panel.search(state, request)
            else:
                state.search(request, animate)
    if loaded.is_volume:
        volume_panel.draw(state, request)
    else:
        result_panel.draw(state, request, loaded)

work.libraries_loaded()
