"""Uploaders for many files, which a page keeps itself so that they survive a reload."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo._util.streamlit_internals import release_uploads
from maapo.ui.common import shell

TRUTH_HELP = (
    "One for each image, of the same size and name; the name may end in _mask. A mask holds class "
    "numbers, black and white, or a colour for each class. Among class numbers, 255 is unlabelled."
)
Add = Callable[[str, bytes], None]


def collector(label: str, key: str, add: Add, most_mb: int, **options: Any) -> None:
    """Draw an uploader that gives each file's name and content to ``add``, then empties itself."""
    state = st.session_state
    widget = f"{key}-{state.setdefault(f'{key}-round', 0)}"

    def take() -> None:
        files = state[widget] or []
        state[f"{key}-round"] += 1
        for file in files:
            try:
                add(file.name, file.getvalue())
            except MaapoError as error:
                state[f"{key}-refusal"] = f"Files from {file.name} on were not added. {error}"
                break
        release_uploads(file.file_id for file in files)  # or Streamlit would keep its copies

    options.setdefault("accept_multiple_files", True)
    largest = min(most_mb, limits.FILE_MB.value, st.get_option("server.maxUploadSize"))
    st.file_uploader(label, key=widget, on_change=take, max_upload_size=largest, **options)
    if refusal := state.pop(f"{key}-refusal", None):
        shell.problem(refusal)


def held(summary: str, clear: Callable[[], None], key: str = "clear") -> None:
    """Say what has been added, beside a button that removes it."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(summary, width="stretch")
        st.button("Clear", key=key, icon=":material/delete:", type="tertiary", on_click=clear)
