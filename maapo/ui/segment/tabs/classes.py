"""Each class's range, mean and area."""

import streamlit as st

from maapo._util import text
from maapo.core.classes import ClassRow
from maapo.ui.segment import summary, viewer
from maapo.ui.segment.state import DisplayedResult, SegmentState

_MOST_TABLES = 4


def draw(desk: SegmentState, shown: DisplayedResult) -> None:
    result = shown.result
    indices = list(range(len(result.bands)))
    if len(indices) > _MOST_TABLES:
        indices = [viewer.choose_band(result, "measured-band")]
    grid = st.grid(min(len(indices), 3), min_column_width=300)
    for index in indices:
        band = result.bands[index]
        with grid.container(gap="xsmall", width="stretch" if len(indices) > 1 else 560):
            st.markdown(summary.thresholds(index, band))
            st.table(
                [_cells(number, row) for number, row in enumerate(result.classes[index])],
                border="horizontal",
                hide_index=True,
                alt=f"The classes of {text.one_line(band.name)}",
            )
    st.caption("Area is the share of the included pixels. Export has this table as CSV.")


def _cells(number: int, row: ClassRow) -> dict[str, str]:
    digits = ".2f" if isinstance(row.low, int) else ".5g"
    return {
        "Class": str(number),
        "Range": row.span,
        "Mean": "n/a" if row.mean is None else format(row.mean, digits),
        "Pixels": f"{row.pixels:,}",
        "Area": f"{row.share:.2%}",
    }
