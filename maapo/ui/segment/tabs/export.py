"""Taking a result away, repeating it, and bringing saved thresholds back."""

from collections.abc import Callable

import streamlit as st

from maapo._util.errors import MaapoError
from maapo.export import files as exports
from maapo.export import repeat
from maapo.export.names import frame_stem
from maapo.io import write
from maapo.pipeline import saved
from maapo.pipeline.result import Result
from maapo.ui.common import source
from maapo.ui.common.shell import download
from maapo.ui.segment.state import DisplayedResult, SegmentState

_ZIPS = {
    "Everything": (exports.PARTS, "all"),
    "Label images": (("labels",), "labels"),
    "Masks": (("masks",), "masks"),
}


def draw(desk: SegmentState, shown: DisplayedResult) -> None:
    result = shown.result
    stem = frame_stem(result.image)
    with st.container(horizontal=True):
        for label, (parts, suffix) in _ZIPS.items():
            download(f"{label} (ZIP)", f"{stem}-{suffix}.zip", _zipper(result, stem, parts))
        download("Class table (CSV)", f"{stem}-classes.csv", lambda: exports.class_table(result))
        if write.fits_png(result.image) and not write.prefers_png(result.image):
            download("PNG", f"{stem}-segmented.png", lambda: exports.segmented_png(result) or b"")
    st.caption(
        "Everything is the segmented image at full size and depth, label images (class numbers, "
        "255 where left out), a mask for each class, the class table and the result file."
    )
    again, reuse = st.columns([3, 2], gap="medium")
    with again:
        st.markdown("**Repeat this result**")
        st.code(repeat.command(result), "bash", wrap_lines=True)
        st.code(repeat.python(result), "python", wrap_lines=True)
        if (loaded := shown.request.loaded).sample:
            download("The sample image", loaded.name, lambda: loaded.data)
    with reuse:
        st.markdown("**Use saved thresholds**")
        _apply_saved(desk)


def main_downloads(result: Result) -> None:
    stem, suffix = frame_stem(result.image), exports.segmented_suffix(result)
    kind = "PNG" if suffix == ".png" else "TIFF"
    download(kind, f"{stem}-segmented{suffix}", lambda: exports.segmented_file(result)[1])
    download("JSON", f"{stem}-result.json", result.to_json)


def _zipper(result: Result, stem: str, parts: tuple[str, ...]) -> Callable[[], bytes]:
    return lambda: exports.archive(exports.files(result, stem, parts))


def _apply_saved(desk: SegmentState) -> None:
    state = st.session_state

    def read() -> None:
        try:
            upload = state["saved-file"]
            state["saved"] = upload and saved.load(upload.getvalue())
            state["wanted"] = "saved" if upload else False
        except MaapoError as error:
            state["saved"], desk.failure = None, str(error)

    source.uploader(
        "Result file",
        "saved-file",
        on_change=read,
        help="A JSON file from an earlier result; its thresholds are put on this image.",
    )
    if state.get("saved"):
        st.button("Put them on this image again", on_click=state.update, kwargs={"wanted": "saved"})
