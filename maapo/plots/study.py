"""The charts of a study. They set no background or text colour, so they suit any theme."""

import html
import math
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from maapo.optimizers import OPTIMIZERS
from maapo.study.design import Problem, Study
from maapo.study.rankings import Rankings, gaps
from maapo.study.specs import OptimizerSpec
from maapo.study.tables import EXACT

# One for each optimizer, in the registry's order. All have a contrast of 3:1 or more with both
# white and near-black.
PALETTE = (
    "#0d9488",  # teal
    "#d97706",  # amber
    "#8b5cf6",  # violet
    "#a16207",  # bronze
    "#3b82f6",  # blue
    "#0891b2",  # cyan
    "#e5484d",  # red
    "#5c9e0c",  # lime
    "#8a817c",  # stone
    "#b8860b",  # gold
    "#d946ef",  # fuchsia
    "#64748b",  # slate
    "#ec6a5e",  # coral
    "#6366f1",  # indigo
    "#db2777",  # pink
    "#15803d",  # green
    "#c2410c",  # rust
)
DASHES = ("solid", "dash", "dot", "dashdot")
MOST_BANDS = 8  # more quartile bands than this hide the lines
HEIGHT = 340
SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def colours(study: Study) -> dict[str, str]:
    """By label. An optimizer always has its own; one with options takes one that is free here."""
    own = {name: PALETTE[index % len(PALETTE)] for index, name in enumerate(OPTIMIZERS)}
    taken = {own[spec.optimizer] for spec in study.specs if not spec.options}
    free = [colour for colour in PALETTE[2::2] + PALETTE[1::2] if colour not in taken] or PALETTE
    variants = [spec for spec in study.specs if spec.options]
    return {EXACT: "currentColor"} | {
        c.label: free[variants.index(c) % len(free)] if c.options else own[c.optimizer]
        for c in study.specs
    }


def convergence(rankings: Rankings, problem: Problem) -> go.Figure:
    """The median gap against evaluations, in a band from the lower quartile to the upper."""
    study, scale = rankings.study, _Scale.of(rankings, problem)
    x, bands, lines = study.checkpoints, [], []
    for spec in study.specs:
        if runs := rankings.runs(spec, problem):
            quartiles = np.quantile([run.curve for run in runs], [0.25, 0.5, 0.75], axis=0)
            low, median, high = scale.place(quartiles)
            lines.append(_line(study, spec, x, median, "%{customdata:.3~g}", quartiles[1]))
            bands.append(
                {
                    "x": np.concatenate([x, x[::-1]]).tolist(),
                    "y": np.concatenate([high, low[::-1]]).tolist(),
                    "mode": "none",
                    "fill": "toself",
                    "fillcolor": _faded(lines[-1]["line"]["color"], 0.13),
                    "hoverinfo": "skip",
                    "legendgroup": spec.key,
                    "showlegend": False,
                }
            )
    traces = (bands if len(study.specs) <= MOST_BANDS else []) + lines
    return _figure(
        study, traces, _evaluations(rankings, problem), scale.axis(f"Median {study.kind.gap}")
    )


def distribution(rankings: Rankings, problem: Problem) -> go.Figure:
    """Every run's final gap, over a box of the quartiles."""
    study, scale = rankings.study, _Scale.of(rankings, problem, final=True)
    palette, traces = colours(study), []
    for place, spec in enumerate(study.specs):
        if runs := rankings.runs(spec, problem):
            colour = palette[spec.label]
            quartiles = scale.place(np.quantile(gaps(runs), [0, 0.25, 0.5, 0.75, 1]))[:, None]
            box = dict(
                zip(
                    ("lowerfence", "q1", "median", "q3", "upperfence"),
                    quartiles.tolist(),
                    strict=True,
                )
            )
            look = {"line": {"color": colour, "width": 1.5}, "fillcolor": _faded(colour, 0.13)}
            traces.append(
                {
                    "type": "box",
                    "y": [place],
                    "orientation": "h",
                    "width": 0.62,
                    "hoverinfo": "skip",
                }
                | box
                | look
            )
            traces.append(
                {
                    "x": scale.place(gaps(runs)).tolist(),
                    # The golden ratio spreads the points evenly, and none moves as more arrive.
                    "y": [place + 0.44 * (run.identity.run * 0.618 % 1 - 0.5) for run in runs],
                    "customdata": [[run.gap, run.identity.run, run.seed] for run in runs],
                    "mode": "markers",
                    "marker": {"color": colour, "size": 5, "opacity": 0.7},
                    "name": _name(spec),
                    "hovertemplate": "%{customdata[0]:.3~g} in run %{customdata[1]}, "
                    "seed %{customdata[2]}",
                }
            )
    rows = _rows(list(study.specs))
    figure = _figure(
        study, traces, scale.axis(f"Final {study.kind.gap}") | {"showgrid": True}, rows
    )
    return figure.update_layout(showlegend=False)


def hits(rankings: Rankings, problem: Problem | None = None) -> go.Figure:
    """The share of runs that have reached the optimum, on one problem or on all."""
    study, traces = rankings.study, []
    for spec in study.specs:
        if runs := rankings.runs(spec, problem):
            hit_times = np.sort([run.hit_at for run in runs if run.hit_at is not None])
            steps = np.unique(hit_times)[:: 1 + len(hit_times) // 400]
            x = np.concatenate([[0], steps, [study.evaluations]])
            share = np.searchsorted(hit_times, x, side="right") / len(runs)
            traces.append(_line(study, spec, x, share, "%{y:.0%}"))
            traces[-1]["line"]["shape"] = "hv"
    shares = {"title": "Runs at the optimum", "range": [-0.03, 1.03], "tickformat": ".0%"}
    return _figure(study, traces, _evaluations(rankings, problem), shares)


def ranks(rankings: Rankings) -> go.Figure:
    """Friedman's average ranks, best at the top."""
    order, palette = rankings.order, colours(rankings.study)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [rankings.rank(spec) for spec in order],
        "y": list(range(len(order))),
        "width": 0.6,
        "marker": {"color": [palette[spec.label] for spec in order]},
        "texttemplate": "%{x:.2f}",
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    axis = {
        "title": "Average rank (1 is best)",
        "range": [0, len(rankings.study.specs) * 1.1],
    }
    figure = _figure(rankings.study, [bars], axis, _rows(order))
    return figure.update_layout(height=90 + 35 * len(order))  # level with the table beside it


@dataclass(frozen=True)
class _Scale:
    """A logarithmic axis, in powers of ten, with a place for 0 below the smallest gap."""

    low: int
    high: int

    @classmethod
    def of(cls, rankings: Rankings, problem: Problem, final: bool = False) -> "_Scale":
        runs = [run for c in rankings.specs for run in rankings.runs(c, problem)]
        values = gaps(runs) if final else np.array([run.curve for run in runs])
        positive = values[(values > 0) & np.isfinite(values)]
        if not positive.size:
            return cls(-1, 0)
        low = math.floor(math.log10(positive.min()))
        return cls(low, max(math.ceil(math.log10(positive.max())), low + 1))

    @property
    def step(self) -> int:
        return math.ceil((self.high - self.low) / 6)

    def place(self, values: np.ndarray) -> np.ndarray:
        logarithms = np.log10(np.maximum(values, 10.0**self.low))
        return np.where(values > 0, logarithms, self.low - self.step).round(3)

    def axis(self, title: str) -> dict[str, object]:
        powers = range(self.low, self.high + 1, self.step)
        return {
            "title": title,
            "range": [self.low - 1.3 * self.step, self.high + 0.2 * self.step],
            "tickvals": [self.low - self.step, *powers],
            "ticktext": ["0", *("10" + str(power).translate(SUPERSCRIPT) for power in powers)],
        }


def _line(
    study: Study,
    spec: OptimizerSpec,
    x: np.ndarray,
    y: np.ndarray,
    hover: str,
    values: np.ndarray | None = None,
) -> dict:
    # Dashes tell apart what colour alone may not: ablations, and an optimizer with options.
    variants = [c for c in study.specs if c.optimizer == spec.optimizer]
    dash = DASHES[(variants.index(spec) + OPTIMIZERS[spec.optimizer].ablation) % len(DASHES)]
    return {
        "x": x.tolist(),
        "y": y.tolist(),
        "customdata": None if values is None else values.tolist(),
        "mode": "lines",
        "name": _name(spec),
        "legendgroup": spec.key,
        "showlegend": True,
        "line": {"color": colours(study)[spec.label], "width": 2.2, "dash": dash},
        "hovertemplate": f"{hover} after %{{x:,}} evaluations",
    }


def _figure(study: Study, traces: list[dict], x_axis: dict, y_axis: dict) -> go.Figure:
    steady = {"fixedrange": True, "zeroline": False, "automargin": True}
    layout = {
        "height": max(HEIGHT, 70 + 26 * len(study.specs)),  # for a row each, or the legend
        "margin": {"l": 8, "r": 16, "t": 8, "b": 8},
        "xaxis": x_axis | steady,
        "yaxis": y_axis | steady,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "tracegroupgap": 0},
        "hoverlabel": {"namelength": -1},
    }
    return go.Figure(traces, layout)


def _evaluations(rankings: Rankings, problem: Problem | None) -> dict[str, object]:
    """The whole budget, or only the part before every run had reached the optimum."""
    study = rankings.study
    runs = (run for c in rankings.specs for run in rankings.runs(c, problem))
    last = max((run.hit_at or study.evaluations for run in runs), default=study.evaluations)
    end = min(1.25 * max(last, study.population), study.evaluations)
    return {"title": "Evaluations", "range": [0, end], "tickformat": "~s"}


def _rows(specs: list[OptimizerSpec]) -> dict[str, object]:
    return {
        "range": [len(specs) - 0.4, -0.6],
        "tickvals": list(range(len(specs))),
        "ticktext": [_name(spec) for spec in specs],
        "showgrid": False,
    }


def _name(spec: OptimizerSpec) -> str:
    return html.escape(spec.label)


def _faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
