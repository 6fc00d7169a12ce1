"""Taking a result away, repeating it, and bringing saved thresholds back."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from maapo._util import text
from maapo._util.errors import MaapoError
from maapo._util.tables import CsvStyle
from maapo.export import files as exports
from maapo.export import repeat
from maapo.export.names import frame_stem
from maapo.io import write
from maapo.pipeline import saved
from maapo.pipeline.result import Result
from maapo.ui.common import controls, uploads
from maapo.ui.common.shell import download
from maapo.ui.segment.state import DisplayedResult, SegmentState

_ZIPS = {
    "Everything": (exports.PARTS, "all"),
    "Label images": (("labels",), "labels"),
    "Masks": (("masks",), "masks"),
}


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    result = shown.result
    stem = frame_stem(result.image)
    style = controls.chosen_csv_style()
    with st.container(horizontal=True, vertical_alignment="center"):
        for label, (parts, suffix) in _ZIPS.items():
            download(f"{label} (ZIP)", f"{stem}-{suffix}.zip", _zipper(result, stem, parts, style))
        download(
            "Class table (CSV)", f"{stem}-classes.csv", lambda: exports.class_table(result, style)
        )
        if write.fits_png(result.image) and not write.prefers_png(result.image):
            lost = text.markdown(write.lost_in_png(result.image))
            name = f"{stem}-segmented.png"
            download("PNG", name, lambda: exports.segmented_png(result) or b"")
            if lost:
                st.caption(lost, width="content")
        controls.csv_style()
    st.caption(
        "Everything is the segmented image at full size and depth, label images (class numbers, "
        "255 where left out), a mask for each class, the class table, the result file, "
        "and any objects and errors."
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
        _apply_saved(state)


def main_downloads(result: Result) -> None:
    stem, suffix = frame_stem(result.image), exports.segmented_suffix(result)
    kind = "PNG" if suffix == ".png" else "TIFF"
    download(kind, f"{stem}-segmented{suffix}", lambda: exports.segmented_file(result)[1])
    if result.settings.measures_objects:
        style = controls.chosen_csv_style()
        download("Objects", f"{stem}-objects.csv", lambda: exports.object_table(result, style))
    download("JSON", f"{stem}-result.json", result.to_json)


def _zipper(
    result: Result, stem: str, parts: tuple[str, ...], style: CsvStyle
) -> Callable[[], bytes]:
    return lambda: exports.archive(exports.files(result, stem, parts, style))


def _apply_saved(state: SegmentState) -> None:
    page = st.session_state

    def read(upload: Any) -> None:
        try:
            page["saved"] = upload and saved.load(upload.getvalue())
            page["wanted"] = "saved" if upload else False
        except MaapoError as error:
            page["saved"], state.failure = None, str(error)

    uploads.uploader(
        "Result file",
        "saved-file",
        read,
        help="A JSON file from an earlier result; its thresholds are put on this image.",
    )
    if page.get("saved"):
        st.button("Put them on this image again", on_click=page.update, kwargs={"wanted": "saved"})
