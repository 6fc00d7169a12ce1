"""What the Segment page's charts share. A band has a colour, a dash and a mark of its own."""

import html
from typing import Any, NamedTuple

import plotly.graph_objects as go

NEUTRAL = "#7c8b8d"
ACCENT = "#11998c"
_NAMED = {"red": "#e5484d", "green": "#2f9e44", "blue": "#3b82f6"}
_COLOURS = (ACCENT, "#d97706", "#8b5cf6", "#db2777", "#0891b2", "#5c9e0c", "#a16207")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_MARKS = {"circle": "●", "square": "■", "diamond": "◆", "triangle-up": "▲", "star": "★", "x": "✕"}


class Look(NamedTuple):
    colour: str
    dash: str
    symbol: str

    @property
    def mark(self) -> str:
        return _MARKS[self.symbol]


def look(name: str, index: int) -> Look:
    colour = _NAMED.get(name, _COLOURS[index % len(_COLOURS)])
    return Look(colour, _DASHES[index % len(_DASHES)], list(_MARKS)[index % len(_MARKS)])


def plain(text: str) -> str:
    """Plotly reads tags in labels, and templates in hover text."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def axis(title: str, **options: Any) -> dict[str, Any]:
    """Zoom is off, so that a finger on a chart still scrolls the page."""
    return {
        "title": {"text": title, "standoff": 12},
        "fixedrange": True,
        "zeroline": False,
    } | options


def figure(traces: list[dict[str, Any]], height: int, **layout: Any) -> go.Figure:
    shared = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 32, "b": 8},
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        "dragmode": False,
    }
    return go.Figure(traces, shared | layout)
