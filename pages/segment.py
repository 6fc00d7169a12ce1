"""Segment one image: watch the search, look at the result, adjust it and take it away."""

import streamlit as st

from maapo.pipeline.settings import Settings
from maapo.ui.common import controls, selection_controls, shell, source, work
from maapo.ui.segment import live_search, summary, tabs, viewer
from maapo.ui.segment.state import Request, SegmentState
from maapo.ui.segment.tabs.export import main_downloads

QUICK = 0.4  # seconds: a search that ends within this is not worth drawing

shell.enter()
shell.heading(
    "Segment an image", "Sort its pixels into classes by value, beside the proven optimum."
)
state, desk = st.session_state, SegmentState.current()
left, right = st.columns([1, 3.2], gap="medium")

with left, st.container(key="controls", gap="xsmall"):
    with st.container(border=True, gap="xsmall"):
        loaded = source.choose()
        criterion = controls.criterion()
        alpha = controls.alpha(criterion)
        k = controls.threshold_count()
        optimizer = controls.optimizer()
        with st.container(horizontal=True, vertical_alignment="center", key="go"):
            pressed = st.button("Segment", type="primary", width="stretch")
            animate = st.toggle(
                "Animate",
                True,
                key="animate",
                help="Slows the real search to two seconds so that you can watch it.",
                **controls.IN_URL,
            )
    with st.expander("Bands and pixels"):
        included = selection_controls.choose(loaded.image)
    with st.expander("Search settings"):
        tuning = controls.tuning(optimizer)

with right:
    request = None
    first_visit = "wanted" not in state
    wanted, state["wanted"] = state.get("wanted") or pressed or first_visit, False
    with st.container(), shell.problems():
        if desk.failure:
            shell.problem(desk.failure)
            desk.failure = None
        settings = Settings(
            k, criterion, optimizer, alpha=alpha, **tuning | selection_controls.parsed(included)
        )
        request = Request(loaded, settings, selection_controls.mask())
        if wanted == "saved":
            desk.apply(request, state["saved"])
        elif wanted:
            desk.search(request, animate and not first_visit)

    if desk.running and not desk.running.animate:
        desk.running.step(QUICK)
    if desk.running and not desk.running.over:
        live = st.container(key="live")
        st.empty()  # clears the last result
        with live:
            live_search.watch(desk.running)
        desk.finish()
        st.rerun()
    desk.finish()
    st.empty()  # clears the live charts

    if shown := desk.shown:
        with st.container(key="result"):
            other_image = shown.request.loaded.digest != loaded.digest
            stale = not (request and request.same_as(shown.request))
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                summary.headline(shown, stale)
                main_downloads(shown.result)
            waiting = loaded.image if other_image else None
            viewer.show(shown.result, shown.request.loaded.image, stale=stale, waiting=waiting)
            summary.figures(desk, shown.result)
            summary.notes(shown)
            tabs.draw(desk, shown)
    else:
        st.info("Fix the setting named above, then press Segment.")

work.libraries_loaded()
