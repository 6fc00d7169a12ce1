"""Charts of one search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from maapo.plots.style import NEUTRAL, axis, figure, look, plain
from maapo.thresholding import BandResult

MOST_BANDS = 8
_MOST_POINTS = 400
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def convergence(
    bands: Sequence[BandResult], first: int, budget: int, *, gap: bool, fine: bool, height: int
) -> go.Figure:
    """The best so far against evaluations, from the ``first`` population on.

    A gap of 0 has no place on a log axis, so the optimum is a line along the bottom. ``fine`` makes
    room for the far smaller gaps of data with many levels.
    """
    first = first if first < budget else 1
    curves, floor, top = gap_curves(bands, first, fine)
    traces, optima = [], []
    for index, (name, x, gaps) in curves.items():
        y = gaps if gap else bands[index].history[-len(x) :]
        traces += _curve(x, y, name, index, "%{y:.2e}" if gap else "%{y:.8g}")
        optima.append((bands[index].optimum, look(name, index).colour))
    if gap:
        powers = range(floor + 2, top + 1, 2)
        y_axis = axis(
            "Gap to the optimum",
            type="log",
            range=[floor - 0.5, top + 0.3],
            tickvals=[10.0**power for power in (floor, *powers)],
            ticktext=["0", *(power_text(power) for power in powers)],
        )
        optima = [(10.0**floor, NEUTRAL)]
    else:
        y_axis = axis("Score")
    lines = [
        _optimum([first, budget], level, colour, legend=not n)
        for n, (level, colour) in enumerate(optima)
    ]
    return figure(lines + traces, height, xaxis=_evaluations(first, budget), yaxis=y_axis)


def gap_curves(
    bands: Sequence[BandResult], first: int, fine: bool
) -> tuple[dict[int, tuple[str, np.ndarray, np.ndarray]], int, int]:
    """Return each searched band's name, evaluations and gaps, and the axis's two powers of ten.

    A gap of 0 is given the lower power.
    """
    floor = -14 if fine else -8
    curves, top = {}, floor + 4
    for index, band in enumerate(bands[:MOST_BANDS]):
        if band.evaluations:
            start = max(0, int(band.history_evaluations.searchsorted(first, "right")) - 1)
            gaps = (band.optimum - band.history[start:]) / (abs(band.optimum) or 1.0)
            gaps = np.where(gaps > 0, gaps.clip(10.0 ** (floor + 0.5)), 10.0**floor)
            curves[index] = band.name, band.history_evaluations[start:].clip(first), gaps
            top = max(top, math.ceil(math.log10(gaps[0])))
    return curves, floor, top


def power_text(power: int) -> str:
    return "10" + str(power).translate(_RAISED)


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
