"""Small browser components, each a script and a style sheet in this folder.

Their code is not sandboxed: users' text reaches them as data, and they set it only as text.
"""

from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st


def mount(name: str, data: dict[str, Any], **callbacks: Any) -> Any:
    """Draw a component. Its state is ``st.session_state[name]``."""
    component = st.components.v2.component(
        f"maapo_{name}", js=_read(f"{name}.js"), css=_read("shared.css") + _read(f"{name}.css")
    )
    return component(key=name, data=data, **callbacks)


@cache
def _read(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")
