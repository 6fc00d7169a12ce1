"""Charts of one search, as it runs and afterwards. Their axes stay put from frame to frame."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from maapo.core.classes import value_text
from maapo.export.preview import Profile
from maapo.plots.style import ACCENT, NEUTRAL, axis, figure, look, plain
from maapo.thresholding import BandResult

MOST_BANDS = 8
_MOST_POINTS = 400
_MOST_LABELS = 8
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def convergence(
    bands: Sequence[BandResult], first: int, budget: int, *, gap: bool, fine: bool, height: int
) -> go.Figure:
    """The best so far against evaluations, from the ``first`` population on.

    A gap of 0 has no place on a log axis, so the optimum is a line along the bottom. ``fine`` makes
    room for the far smaller gaps of data with many levels.
    """
    floor = -14 if fine else -8
    first = first if first < budget else 1
    traces, optima, top = [], [], floor + 4.0
    for index, band in enumerate(bands[:MOST_BANDS]):
        if not band.evaluations:
            continue
        start = max(0, int(band.history_evaluations.searchsorted(first, "right")) - 1)
        x, y = band.history_evaluations[start:].clip(first), band.history[start:]
        if gap:
            gaps = (band.optimum - y) / (abs(band.optimum) or 1.0)
            y = np.where(gaps > 0, gaps.clip(10.0 ** (floor + 0.5)), 10.0**floor)
            top = max(top, math.ceil(math.log10(y[0])))
        traces += _curve(x, y, band.name, index, "%{y:.2e}" if gap else "%{y:.8g}")
        optima.append((band.optimum, look(band.name, index).colour))
    if gap:
        powers = range(floor + 2, int(top) + 1, 2)
        y_axis = axis(
            "Gap to the optimum",
            type="log",
            range=[floor - 0.5, top + 0.3],
            tickvals=[10.0**power for power in (floor, *powers)],
            ticktext=["0", *("10" + str(power).translate(_RAISED) for power in powers)],
        )
        optima = [(10.0**floor, NEUTRAL)]
    else:
        y_axis = axis("Score")
    lines = [
        _optimum([first, budget], level, colour, legend=not n)
        for n, (level, colour) in enumerate(optima)
    ]
    return figure(lines + traces, height, xaxis=_evaluations(first, budget), yaxis=y_axis)


def histograms(bands: Sequence[BandResult], profiles: Sequence[Profile], height: int) -> go.Figure:
    """One row for each band, with its thresholds as lines and the optimal ones as marks below."""
    rows = list(zip(bands[:MOST_BANDS], profiles, strict=False))
    shared_scale = len({(profile.low, profile.high) for _, profile in rows}) == 1
    spacing = 0.03 if shared_scale else 0.1
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {}
    for index, (band, profile) in enumerate(rows):
        number, last = str(index + 1) if index else "", index == len(rows) - 1
        on = {"xaxis": f"x{number}", "yaxis": f"y{number}", "showlegend": False}
        traces += [trace | on for trace in _histogram(band, profile, index)]
        traces[-1]["showlegend"] = not index
        share = (1 + spacing) / len(rows)
        layout[f"xaxis{number}"] = axis(
            "Value" if last else "",
            anchor=f"y{number}",
            range=[profile.low, profile.high],
            showticklabels=last or not shared_scale,
        )
        layout[f"yaxis{number}"] = axis(
            f"{look(band.name, index).mark} {plain(band.name[:14])}",
            anchor=f"x{number}",
            domain=[max(0, 1 - (index + 1) * share + spacing), 1 - index * share],
            range=[-0.17, 1.3],
            showticklabels=False,
            showgrid=False,
        )
    return figure(traces, height, **layout)


def trace(bands: Sequence[BandResult], name: str, title: str, height: int) -> go.Figure:
    """What the optimizer recorded in each iteration, averaged over runs of them if it is long."""
    traces = []
    for index, band in enumerate(bands[:MOST_BANDS]):
        if len(series := band.trace.get(name, ())):
            starts = np.unique(np.linspace(0, len(series), 100, endpoint=False).astype(int))
            means = np.add.reduceat(series, starts, dtype=float) / np.diff(
                starts, append=len(series)
            )
            traces += _curve(band.trace["evaluations"][starts], means, band.name, index, "%{y:.3g}")
    scale = {"type": "log", "exponentformat": "power", "dtick": 1} if name == "mvol" else {}
    y_axis = axis(title, **scale)
    return figure(traces, height, xaxis=axis("Evaluations"), yaxis=y_axis)


def refinement(
    evaluations: np.ndarray, values: np.ndarray, metric: str, budget: int, height: int
) -> go.Figure:
    """No optimum is known here, so the line marks where the search began."""
    start = _optimum([0, budget], values[0], NEUTRAL, legend=True) | {"name": "start"}
    best = {
        "x": evaluations.tolist(),
        "y": values.tolist(),
        "name": "best so far",
        "mode": "lines",
        "line": {"color": ACCENT, "shape": "hv", "width": 2.5},
    }
    x_axis = axis("Evaluations", range=[0, budget])
    return figure([start, best], height, xaxis=x_axis, yaxis=axis(metric.upper()))


def _evaluations(first: int, budget: int) -> dict[str, Any]:
    low, high = math.log10(first), math.log10(max(budget, 2))
    decades = {"dtick": 1} if high - low >= 2 else {}
    return axis(
        "Evaluations", type="log", range=[low, high + (high - low) / 40], tickformat=",", **decades
    )


def _curve(x: np.ndarray, y: np.ndarray, name: str, index: int, hover: str) -> list[dict[str, Any]]:
    kept = np.unique(np.linspace(0, len(x) - 1, _MOST_POINTS).astype(int))
    style = look(name, index)
    line: dict[str, Any] = {
        "x": x[kept].tolist(),
        "y": y[kept].tolist(),
        "name": f"{style.mark} {plain(name)}",
        "mode": "lines",
        "line": {"color": style.colour, "dash": style.dash, "shape": "hv", "width": 2},
        "hovertemplate": f"{hover} at %{{x:,}}",
    }
    tip = {
        "x": line["x"][-1:],
        "y": line["y"][-1:],
        "mode": "markers",
        "marker": {"color": style.colour, "symbol": style.symbol, "size": 9},
        "showlegend": False,
        "hoverinfo": "skip",
    }
    return [line, tip]


def _optimum(x: list[int], level: float, colour: str, legend: bool) -> dict[str, Any]:
    return {
        "x": x,
        "y": [level, level],
        "name": "exact optimum",
        "mode": "lines",
        "line": {"color": colour, "width": 6},
        "opacity": 0.3,
        "showlegend": legend,
        "hoverinfo": "skip",
    }


def _histogram(band: BandResult, profile: Profile, index: int) -> list[dict[str, Any]]:
    colour, low, high = look(band.name, index).colour, profile.low, profile.high
    step = (high - low) / len(profile.counts)
    bars = {
        "x0": low + step / 2,
        "dx": step,
        "y": profile.heights.round(3).tolist(),
        "mode": "lines",
        "fill": "tozeroy",
        "fillcolor": "rgba({},{},{},0.3)".format(*bytes.fromhex(colour[1:])),
        "line": {"width": 0, "shape": "hvh"},
        "hoverinfo": "skip",
    }
    places = np.clip(band.thresholds, low, high).tolist()
    cuts = {
        "x": [x for place in places for x in (place, place, None)],
        "y": [0, 1, None] * len(places),
        "mode": "lines",
        "line": {"color": colour, "width": 2},
        "hoverinfo": "skip",
    }
    values = {
        "x": places,
        "y": [1] * len(places),
        "text": list(map(value_text, band.thresholds)),
        "textposition": "top center",
        "textfont": {"size": 11},
        "mode": "text" if len(places) <= _MOST_LABELS else "none",
        "hoverinfo": "text",
    }
    best = {
        "x": np.clip(band.optimal_thresholds, low, high).tolist(),
        "y": [-0.09] * len(band.optimal_thresholds),
        "name": "optimal thresholds",
        "mode": "markers",
        "marker": {"symbol": "triangle-up", "color": NEUTRAL, "size": 8},
        "hovertemplate": "%{x}",
    }
    return [bars, cuts, values, best]
