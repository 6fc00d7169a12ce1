"""Small browser components, each a script that defines ``draw`` and perhaps a style sheet.

Their code is not sandboxed: users' text reaches them as data, and they set it only as text.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

# Data goes as bytes. Given a dict, Streamlit would import pandas and encode it twice.
_EXPORT = """
export default (component) =>
  draw({ ...component, data: JSON.parse(new TextDecoder().decode(component.data)) });
"""


def mount(name: str, data: dict[str, Any], parts: tuple[str, ...] = (), **callbacks: Any) -> Any:
    """Draw a component, whose script may use those of ``parts``. Its state is under its name."""
    script = "".join(_read(f"{each}.js") for each in (*parts, name)) + _EXPORT
    style = _read("shared.css") + _read(f"{name}.css")
    component = st.components.v2.component(f"maapo_{name}", js=script, css=style)
    return component(key=name, data=json.dumps(data).encode(), **callbacks)


@cache
def _read(name: str) -> str:
    path = Path(__file__).parent / name
    return path.read_text(encoding="utf-8") if path.exists() else ""
