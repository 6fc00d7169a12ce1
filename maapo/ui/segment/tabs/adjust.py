"""Moving thresholds by hand."""

from typing import Any

import streamlit as st

from maapo._util import text
from maapo.export import preview
from maapo.pipeline.result import Result
from maapo.plots.style import look
from maapo.ui.common import components, shell, work
from maapo.ui.segment import live_search, views
from maapo.ui.segment.state import DisplayedResult, SegmentState

_SIDE = 640


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    page, result = st.session_state, shown.result
    with st.container(horizontal=True, vertical_alignment="center"):
        index = views.choose_band(result, "adjusted-band")
        st.caption("Drag a threshold, or type its value.")
        st.button(
            "Reset",
            icon=":material/undo:",
            on_click=state.reset,
            disabled=result is shown.base,
            help="Go back to the thresholds from before any change.",
        )
    band = result.bands[index]
    if not band.thresholds:
        st.info(f"The band {text.markdown(band.name)} has no threshold to move.")
        return

    def edited() -> None:
        if edit := page["editor"].edit:
            page["edits-seen"] = edit["number"]
            state.set_band(index, edit["thresholds"])

    data = _editor_data(result, index) | {"seen": page.get("edits-seen", 0)}
    components.mount("editor", data, on_edit_change=edited)


def _editor_data(result: Result, index: int) -> dict[str, Any]:
    band, image = result.bands[index], result.selection.prepared
    low, high, counts = profile = live_search.profiles(result)[index]
    grey = None if len(result.bands) == 3 else index
    levels, window = work.remembered(
        image,
        "levels",
        lambda: (
            shell.data_url(preview.levels(image, index, (low, high), _SIDE)),
            preview.windows(image, grey)[index],
        ),
        index,
    )
    picture = work.remembered(
        result, "adjusted", lambda: shell.data_url(preview.segmented(result, _SIDE, grey)), grey
    )
    return {
        "band": band.name,
        "colour": look(band.name, index).colour,
        "thresholds": band.thresholds,
        "optimum": band.optimal_thresholds,
        "integer": int(image.pixels.dtype.kind != "f"),
        "low": low,
        "high": high,
        "counts": counts.tolist(),
        "heights": profile.heights.round(3).tolist(),
        "picture": picture,
        "levels": levels,
        "window": window,
        "channels": [index] if grey is None else [0, 1, 2],
    }
