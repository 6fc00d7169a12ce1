"""Small browser components, each a script and a style sheet in this folder.

Their code is not sandboxed: users' text reaches them as data, and they set it only as text.
"""

from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st


def mount(name: str, data: dict[str, Any], parts: tuple[str, ...] = (), **callbacks: Any) -> Any:
    """Draw a component, whose script may use those of ``parts``. Its state is under its name."""
    script = "".join(_read(f"{each}.js") for each in (*parts, name))
    style = _read("shared.css") + _read(f"{name}.css")
    component = st.components.v2.component(f"maapo_{name}", js=script, css=style)
    return component(key=name, data=data, **callbacks)


@cache
def _read(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")
