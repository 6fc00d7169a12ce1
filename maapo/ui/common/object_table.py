"""The table of objects, as the Segment and Batch pages show it."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

_POWERS = {"area": "²", "volume": "³", "perimeter": "", "diameter": ""}


def show(rows: Sequence[Mapping[str, Any]]) -> None:
    """Units go in the headings where all rows share one."""
    units = {row["unit"] for row in rows}
    names = list(dict.fromkeys(name for row in rows for name in row))
    if all(row.get("frame", 1) == 1 for row in rows):
        names = [name for name in names if name != "frame"]
    headings = {name: name.replace("_", " ").capitalize() for name in names}
    if len(units) == 1:
        unit = units.pop().replace("pixel", "px")
        del headings["unit"]
        if unit == "px":  # the same numbers as the area
            del headings["pixels"]
        headings |= {
            n: f"{headings[n]} ({unit}{power})" for n, power in _POWERS.items() if n in names
        }
    config = {
        name: st.column_config.NumberColumn(heading, format="%.5g")
        if isinstance(rows[0].get(name), float)
        else heading
        for name, heading in headings.items()
    }
    columns = {name: [row.get(name) for row in rows] for name in headings}
    height: Any = "content" if len(rows) < 8 else 320
    st.dataframe(columns, column_config=config, height=height, alt="Each object's measurements")
