"""Each class's range, mean and area."""

import math
from html import escape

import streamlit as st

from maapo.core.classes import ClassRow
from maapo.export.reports import area_unit, size_text
from maapo.export.tables import dimensions_of
from maapo.pipeline.result import Result
from maapo.ui.segment import views
from maapo.ui.segment.state import DisplayedResult, SegmentState

_MOST_TABLES = 4


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    result = shown.result
    indices = list(range(len(result.bands)))
    if len(indices) > _MOST_TABLES:
        indices = [views.choose_band(result, "measured-band")]
    # Plain HTML, since this tab is open at the start, and st.table would load pandas and Arrow.
    st.html(tables(result, indices))
    st.caption("Shares are of the included pixels. Export has this table as CSV.")


def tables(result: Result, indices: list[int]) -> str:
    return f'<div class="class-tables">{"".join(_table(result, n) for n in indices)}</div>'


def _table(result: Result, index: int) -> str:
    rows = [_cells(number, row, result) for number, row in enumerate(result.classes[index])]
    header = "".join(f"<th>{escape(name)}</th>" for name in rows[0])
    lines = ("".join(f"<td>{escape(cell)}</td>" for cell in row.values()) for row in rows)
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    name = escape(result.bands[index].name)
    return f"<table><caption>{name}</caption><tr>{header}</tr>{body}</table>"


def _cells(number: int, row: ClassRow, result: Result) -> dict[str, str]:
    digits = ".5g" if result.image.pixels.dtype.kind == "f" else ".2f"
    cells = {
        "Class": str(number),
        "Range": row.span,
        "Mean": "n/a" if row.mean is None else format(row.mean, digits),
        "Voxels" if dimensions_of(result) == 3 else "Pixels": f"{row.pixels:,}",
        "Share": f"{row.share:.2%}",
    }
    if size := result.pixel_size:
        name = "Volume" if dimensions_of(result) == 3 else "Area"
        cells[f"{name} ({area_unit(result)})"] = size_text(row.pixels * math.prod(size[:-1]))
    return cells
