"""Draw a study's Plotly figures as SVG or PDF with Matplotlib, which needs no browser.

Only what `maapo.plots.study` uses is translated, so each figure is still defined in one place.
"""

import html
import io
import threading
import warnings
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import plotly.graph_objects as go

from maapo._util.errors import choice, import_extra
from maapo.plots.study import figures
from maapo.study.rankings import Rankings

WIDTH = 6.5  # inches
PIXELS_PER_INCH = 96
DATES = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}  # left out, so that files repeat
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",
    "svg.hashsalt": "maapo",
    "axes.axisbelow": True,
}
_LOCK = threading.Lock()  # Matplotlib's settings are global


def checked_formats(formats: Iterable[str]) -> list[str]:
    names = [choice("figure format", name, {each: each for each in DATES}) for name in formats]
    if names:
        _matplotlib()
    return names


def figure_files(rankings: Rankings, formats: Iterable[str]) -> Iterator[tuple[str, bytes]]:
    """The name and content of every figure, in each format."""
    if names := checked_formats(formats):
        for name, figure in figures(rankings).items():
            yield from ((f"{name}.{each}", render(figure, each)) for each in names)


def render(figure: go.Figure, file_format: str) -> bytes:
    matplotlib, layout, file = _matplotlib(), figure.layout, io.BytesIO()
    from matplotlib.figure import Figure

    with _LOCK, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        page = Figure((WIDTH, layout.height / PIXELS_PER_INCH), layout="constrained")
        axes = page.subplots()
        axes.spines[:].set_visible(False)
        legend = {}
        for trace in figure.data:
            artist = _draw(axes, trace)
            if trace.showlegend:
                legend[artist] = html.unescape(trace.name)
        _set_axis(axes.xaxis, layout.xaxis, axes.set_xlim)
        _set_axis(axes.yaxis, layout.yaxis, axes.set_ylim)
        if "yaxis2" in layout.to_plotly_json():
            right = axes.twinx()
            right.spines[:].set_visible(False)
            _set_axis(right.yaxis, layout.yaxis2, right.set_ylim)
        if legend:
            page.legend(legend, legend.values(), loc="outside upper center", ncols=3, frameon=False)
        page.savefig(file, format=file_format, metadata=DATES[file_format])
    return file.getvalue()


def _matplotlib() -> ModuleType:
    return import_extra("matplotlib", "figures", "Writing figures as SVG or PDF")


def _draw(axes: Any, trace: Any) -> Any:
    if trace.type == "bar":
        bars = axes.barh(trace.y, trace.x, trace.width, color=trace.marker.color)
        return axes.bar_label(bars, fmt="%.2f", padding=3)
    if trace.type == "box":
        names = {"whislo": "lowerfence", "q1": "q1", "med": "median", "q3": "q3"}
        box = {
            ours: trace[theirs][0] for ours, theirs in (names | {"whishi": "upperfence"}).items()
        }
        lines = {
            f"{p}props": {"color": trace.line.color} for p in ("box", "median", "whisker", "cap")
        }
        options = {"orientation": "horizontal", "showfliers": False, "manage_ticks": False}
        return axes.bxp([box], trace.y, widths=trace.width, **options, **lines)
    if trace.fill:
        *rgb, opacity = map(float, trace.fillcolor.removeprefix("rgba(")[:-1].split(","))
        return axes.fill(trace.x, trace.y, color=[c / 255 for c in rgb], alpha=opacity, linewidth=0)
    if trace.mode == "markers":
        marker = trace.marker
        return axes.scatter(trace.x, trace.y, 12, marker.color, alpha=marker.opacity, linewidths=0)
    return axes.plot(
        trace.x,
        trace.y,
        color=trace.line.color,
        linewidth=0.7 * trace.line.width,
        linestyle=_DASHES[trace.line.dash or "solid"],
        drawstyle="steps-post" if trace.line.shape == "hv" else "default",
    )[0]


def _set_axis(axis: Any, source: Any, set_limits: Any) -> None:
    if source.side == "top":
        axis.tick_top()
        axis.set_label_position("top")
    axis.set_label_text(source.title.text or "")
    axis.set_tick_params(length=0)
    if source.tickvals is not None:
        axis.set_ticks(source.tickvals, [html.unescape(text) for text in source.ticktext])
    elif source.tickformat:
        axis.set_major_formatter("{x:.0%}" if source.tickformat == ".0%" else "{x:,.0f}")
    if source.showgrid is not False:
        axis.grid(color="0.9")
    if source.range:
        set_limits(*source.range)
