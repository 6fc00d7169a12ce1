"""File uploaders. A page keeps the files itself, so that they survive a reload."""

import io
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


def uploader(
    label: str, key: str, read: Callable[[Any], None] | None = None, **options: Any
) -> Any:
    """Draw an uploader for any type of file, since the format is detected from the content.

    When its value changes, ``read`` is called with it before the page is drawn. A click elsewhere
    stops a callback, and Streamlit does not repeat it. ``read`` is then called again, so it must
    be safe to repeat.
    """
    state = st.session_state
    drawn, finished = state.setdefault("uploads-drawn", {}), state.setdefault("uploads-read", {})

    def take(value: Any) -> None:
        files = _files(value)
        if read:
            read(files if isinstance(value, list) else next(iter(files), None))
        finished[label] = {file.file_id for file in files}

    largest = min(limits.FILE_MB.value, st.get_option("server.maxUploadSize"))
    options["max_upload_size"] = min(largest, options.get("max_upload_size", largest))
    value = st.file_uploader(label, key=key, on_change=lambda: take(state[key]), **options)
    ids = {file.file_id for file in _files(value)}
    release_uploads(drawn.get(label, set()) - ids)
    drawn[label] = ids
    if read and ids and ids != finished.get(label):
        take(value)
        st.rerun()
    return value


def _files(value: Any) -> list[Any]:
    """The files in an uploader's value, without Streamlit's placeholders for released ones."""
    entries = value if isinstance(value, list) else [value]
    return [entry for entry in entries if isinstance(entry, io.BytesIO)]


def collector(label: str, key: str, add: Add, most_mb: int, **options: Any) -> None:
    """Draw an uploader that gives each file's name and content to ``add``, then empties itself."""
    state = st.session_state
    number = state.setdefault(f"{key}-round", 0)

    def take(files: list[Any]) -> None:
        for file in files:
            try:
                add(file.name, file.getvalue())
            except MaapoError as error:
                state[f"{key}-refusal"] = f"Files from {file.name} on were not added. {error}"
                break
        state[f"{key}-round"] = number + 1  # a new, empty uploader
        release_uploads(file.file_id for file in files)  # or Streamlit would keep its copies

    options.setdefault("accept_multiple_files", True)
    uploader(label, f"{key}-{number}", take, max_upload_size=most_mb, **options)
    if refusal := state.pop(f"{key}-refusal", None):
        shell.problem(refusal)


def held(summary: str, clear: Callable[[], None], key: str = "clear") -> None:
    """Say what has been added, beside a button that removes it."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(summary, width="stretch")
        st.button("Clear", key=key, icon=":material/delete:", type="tertiary", on_click=clear)
