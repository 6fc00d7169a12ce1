"""The objects of a result: their table and the distribution of their sizes."""

import streamlit as st

from maapo._util import text
from maapo.export import files, reports
from maapo.export.names import frame_stem
from maapo.plots.objects import size_histogram
from maapo.ui.common import controls, object_table, shell, work
from maapo.ui.segment.state import DisplayedResult, SegmentState

_MOST_ROWS = 10_000


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    result = shown.result
    if not result.settings.measures_objects:
        st.caption(
            "An object is a connected region of any class but 0. To count nuclei or particles, "
            "choose a **Preset**, which also cleans the mask and splits touching objects."
        )
        st.button(
            "Count this result's objects", on_click=controls.segment_with, kwargs={"objects": True}
        )
        return
    rows = work.remembered(result, "objects", lambda: result.found_objects.rows)
    if not rows:
        st.info("There are no objects: every included pixel is in class 0.")
        return
    unit = reports.area_unit(result)
    with st.container(horizontal=True, vertical_alignment="center"):
        hint = (
            ""
            if result.pixel_size
            else " For physical units, set the pixel size under Steps and measuring."
        )
        st.caption(text.markdown(f"{reports.objects_text(result)}.{hint}"))
        style = controls.chosen_csv_style()
        name = f"{frame_stem(result.image)}-objects.csv"
        shell.download("Object table (CSV)", name, lambda: files.object_table(result, style))
    table, chart = st.columns([3, 2], gap="medium")
    with table:
        object_table.show(rows[:_MOST_ROWS])
        if len(rows) > _MOST_ROWS:
            st.caption(f"These are the first {_MOST_ROWS:,} rows; the download has them all.")
    with chart:
        shell.chart(size_histogram(rows, unit), "sizes", "How many objects have each area")
