"""The result in figures: what it is, its metrics, and each band beside the optimum."""

import streamlit as st

from maapo._util import text
from maapo.core.classes import ClassRow
from maapo.export import preview
from maapo.export.reports import image_text, method_text, metric_text, thresholds_text, verdict_text
from maapo.pipeline import stages
from maapo.pipeline.notes import stage_notes
from maapo.pipeline.result import Result
from maapo.plots.style import look
from maapo.thresholding import BandResult
from maapo.ui.common import source, work
from maapo.ui.segment.state import DisplayedResult, SegmentState

_METRICS = {
    "psnr": "How close the values are to the original's; higher is closer.",
    "ssim": "How well local structure is kept, up to 1.",
    "fsim": "How well edges and features are kept, up to 1.",
}
_MOST_ROWS = 4  # more bands than this scroll


def headline(shown: DisplayedResult, stale: bool) -> None:
    loaded = shown.request.loaded
    image = shown.result.image if loaded.is_volume else loaded.image
    name = image.name if len(image.name) <= 48 else f"{image.name[:30]}…{image.name[-16:]}"
    facts = text.markdown(f"{image_text(image)} · {method_text(shown.result)}")
    mark = (
        ":orange-badge[:material/update: Out of date: press Segment]"
        if stale
        else f":gray[{facts}]"
    )
    st.markdown(f"**{text.markdown(name)}**&ensp;{mark}", width="stretch")


def figures(state: SegmentState, result: Result, stale: bool) -> None:
    outer = st.container(key="figures-stale" if stale else "figures")
    bands, metrics = outer.columns([5, 4], gap="medium")
    many = len(result.bands) > _MOST_ROWS
    with bands, st.container(key="bands", gap=None, height=110 if many else "content"):
        for index, band in enumerate(result.bands):
            _band(state, index, band)
    with metrics:
        values = work.remembered(
            result, "metrics", lambda: [metric_text(result, m) for m in _METRICS]
        )
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            if result.settings.measures_objects:
                count = work.remembered(result, "count", lambda: sum(result.found_objects.counts))
                st.metric("Objects", f"{count:,}", width="content")
            for (metric, meaning), value in zip(_METRICS.items(), values, strict=True):
                st.metric(metric.upper(), value, help=meaning, width="content")


def notes(shown: DisplayedResult) -> None:
    """The result's notes. Those that only describe its stages are in a collapsed list."""
    result, loaded = shown.result, shown.request.loaded
    steps = stage_notes(result, (*stages.PREPARE, *stages.CLEAN))
    sentences = [note for note in (*result.notes, *result.metric_notes) if note not in steps]
    if not loaded.is_volume and work.remembered(
        result.image, "stretched", lambda: preview.is_stretched(result.image)
    ):
        sentences.append("The pictures are stretched for the screen; the data is not.")
    lines = [*map(text.markdown, sentences), source.credit(loaded)]
    if any(lines):
        st.caption(" ".join(lines))
    if steps:
        with st.expander(f"{text.counted(len(steps), 'step')} applied", type="compact"):
            st.caption("\n".join(f"1. {text.markdown(step)}" for step in steps))


def thresholds(index: int, band: BandResult) -> str:
    """A band's mark, name and thresholds, as Markdown."""
    return f"{_name(index, band)}&ensp;**{thresholds_text(band)}**"


def ranges(rows: tuple[ClassRow, ...]) -> str:
    return " · ".join(row.span for row in rows)


def _name(index: int, band: BandResult) -> str:
    style = look(band.name, index)
    mark = f':color[{style.mark}]{{foreground="{style.colour}"}}'
    return f"*{mark} {text.markdown(band.name.strip())}\u2060*"


def _band(state: SegmentState, index: int, band: BandResult) -> None:
    colour = "green" if band.optimal else "orange"
    line = f"{thresholds(index, band)}&ensp;:{colour}-badge[{verdict_text(band)}]"
    if band.optimal:
        st.markdown(line)
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(line, width="content")
        st.button(
            "Take the optimum",
            key=f"optimum-{index}",
            type="tertiary",
            on_click=state.set_band,
            args=(index, band.optimal_thresholds),
        )
