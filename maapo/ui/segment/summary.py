"""The result in figures: what it is, its metrics, and each band beside the optimum."""

import streamlit as st

from maapo._util import text
from maapo.core.classes import ClassRow
from maapo.export import preview
from maapo.export.reports import image_text, method_text, metric_text, thresholds_text, verdict_text
from maapo.pipeline.result import Result
from maapo.plots.style import look
from maapo.thresholding import BandResult
from maapo.ui.common import shell, source, work
from maapo.ui.segment.state import DisplayedResult, SegmentState

_METRICS = {
    "psnr": "How close the values are to the original's; higher is closer.",
    "ssim": "How well local structure is kept, up to 1.",
    "fsim": "How well edges and features are kept, up to 1.",
}
_MOST_ROWS = 5  # more bands than this scroll


def headline(shown: DisplayedResult, stale: bool) -> None:
    image = shown.request.loaded.image
    name = image.name if len(image.name) <= 48 else f"{image.name[:30]}…{image.name[-16:]}"
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(f"**{text.markdown(name)}**", width="content")
        st.caption(f"{image_text(image)} · {method_text(shown.result)}", width="content")
        if stale:
            shell.out_of_date()


def figures(desk: SegmentState, result: Result) -> None:
    bands, metrics = st.columns([3, 2], gap="medium")
    many = len(result.bands) > _MOST_ROWS
    with bands, st.container(key="bands", gap="xsmall", height=220 if many else "content"):
        for index, (band, rows) in enumerate(zip(result.bands, result.classes, strict=True)):
            _band(desk, index, band, rows)
    with metrics:
        values = work.remembered(
            result, "metrics", lambda: [metric_text(result, m) for m in _METRICS]
        )
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            for (metric, meaning), value in zip(_METRICS.items(), values, strict=True):
                st.metric(metric.upper(), value, help=meaning, width="content")


def notes(shown: DisplayedResult) -> None:
    result = shown.result
    sentences = [*result.notes, *result.metric_notes]
    if work.remembered(result.image, "stretched", lambda: preview.is_stretched(result.image)):
        sentences.append("The pictures are stretched for the screen; the data is not.")
    lines = [*map(text.markdown, sentences), source.credit(shown.request.loaded)]
    if any(lines):
        st.caption(" ".join(lines))


def thresholds(index: int, band: BandResult) -> str:
    """A band's mark, name and thresholds, as Markdown."""
    return f"{_name(index, band)}&ensp;**{thresholds_text(band)}**"


def ranges(rows: tuple[ClassRow, ...]) -> str:
    return " · ".join(row.span for row in rows)


def _name(index: int, band: BandResult) -> str:
    style = look(band.name, index)
    return f':color[{style.mark}]{{foreground="{style.colour}"}} {text.markdown(band.name)}'


def _band(desk: SegmentState, index: int, band: BandResult, rows: tuple[ClassRow, ...]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.container(key=f"name-{index}", width="content").markdown(_name(index, band))
        st.container(key=f"values-{index}", width="content").markdown(
            f"**{thresholds_text(band)}**"
        )
        st.badge(verdict_text(band), color="green" if band.optimal else "orange")
        if not band.optimal:
            st.button(
                "Take the optimum",
                key=f"optimum-{index}",
                type="tertiary",
                on_click=desk.set_band,
                args=(index, band.optimal_thresholds),
            )
        st.caption(ranges(rows), width="content")
