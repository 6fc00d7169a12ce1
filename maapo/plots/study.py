"""The charts of a study. They set no background or text colour, so they suit any theme."""

import math
import re
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from maapo._util.text import one_line
from maapo.optimizers import OPTIMIZERS
from maapo.plots.style import NEUTRAL, plain
from maapo.study.design import Problem, Study, Trial
from maapo.study.rankings import Rankings, gaps, scores
from maapo.study.specs import EXACT_LABEL, OptimizerSpec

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
    "#c026d3",  # purple
    "#78716c",  # grey
    "#7c7c1f",  # olive
    "#e11d48",  # rose
    "#2563eb",  # royal blue
)
DASHES = ("solid", "dash", "dot", "dashdot")
MOST_BANDS = 8  # more quartile bands than this hide the lines
HEIGHT = 340
SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def colours(study: Study) -> dict[str, str]:
    """By label. Each of our optimizers has its own, and any other entry takes an unused one."""
    own = {name: PALETTE[index % len(PALETTE)] for index, name in enumerate(OPTIMIZERS)}
    fixed = {spec.label: own[spec.key] for spec in study.specs if spec.key in own}
    free = [c for c in PALETTE[2::2] + PALETTE[1::2] if c not in fixed.values()] or list(PALETTE)
    others = (spec.label for spec in study.specs if spec.label not in fixed)
    return {EXACT_LABEL: "currentColor"} | fixed | dict(zip(others, cycle(free)))


def overview(rankings: Rankings) -> dict[str, go.Figure]:
    """The figures of the whole study, by name."""
    found = {}
    if rankings.pairwise:
        found = {"ranks": ranks(rankings), "critical-difference": critical_difference(rankings)}
    if len(rankings.problems) > 1 and any(not trial.imported for trial in rankings.trials):
        found["hits"] = hits(rankings)
    return found


def of_problem(rankings: Rankings, problem: Problem) -> dict[str, go.Figure]:
    """The figures of one problem, by name. Imported runs have no history to draw."""
    has_history = any(_own_runs(rankings, spec, problem) for spec in rankings.specs)
    drawn = (convergence, distribution, hits) if has_history else (distribution,)
    return {draw.__name__: draw(rankings, problem) for draw in drawn}


def figures(rankings: Rankings) -> dict[str, go.Figure]:
    """Every figure, by a name that can be a file's."""
    found = overview(rankings)
    for number, problem in enumerate(rankings.problems, 1):
        stem = "-".join(re.findall(r"\w+", problem.caption.lower()))[:60]
        while f"distribution-{stem}" in found:
            stem += f"-{number}"
        found |= {f"{name}-{stem}": each for name, each in of_problem(rankings, problem).items()}
    return found


def convergence(rankings: Rankings, problem: Problem) -> go.Figure:
    """The median gap against evaluations, in a band from the lower quartile to the upper."""
    study, scale = rankings.study, _Scale.of(rankings, problem)
    x, bands, lines = study.checkpoints, [], []
    for spec in study.specs:
        if runs := _own_runs(rankings, spec, problem):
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
    study, scale, final = rankings.study, _Scale.of(rankings, problem, final=True), gaps
    if not study.kind.has_optimum:
        scale, final = _LinearScale(0, 0), scores
    palette, traces = colours(study), []
    for place, spec in enumerate(study.specs):
        if runs := rankings.runs(spec, problem):
            colour = palette[spec.label]
            quartiles = scale.place(np.quantile(final(runs), [0, 0.25, 0.5, 0.75, 1]))[:, None]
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
                    "x": scale.place(final(runs)).tolist(),
                    # The golden ratio spreads the points evenly, and none moves as more arrive.
                    "y": [place + 0.44 * (run.identity.run * 0.618 % 1 - 0.5) for run in runs],
                    "customdata": [
                        [value, run.identity.run, run.seed]
                        for value, run in zip(final(runs).tolist(), runs, strict=True)
                    ],
                    "mode": "markers",
                    "marker": {"color": colour, "size": 5, "opacity": 0.7},
                    "name": _name(spec),
                    "hovertemplate": "%{customdata[0]:.6~g} in run %{customdata[1]}"
                    + ("" if spec.imported else ", seed %{customdata[2]}"),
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
        if runs := _own_runs(rankings, spec, problem):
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


def critical_difference(rankings: Rankings) -> go.Figure:
    """Average ranks on one axis. A bar joins optimizers that do not differ significantly."""
    order, palette, groups = rankings.order, colours(rankings.study), rankings.groups()
    rank = {spec: rankings.rank(spec) or 0.0 for spec in order}
    left, right, half = 0.7, len(order) + 0.3, (len(order) + 1) // 2
    rows = [0.45 * len(groups) + 0.9 + row for row in range(half)]

    def line(x: list[float], y: list[float], colour: str, width: float) -> dict:
        style = {"mode": "lines", "hoverinfo": "skip", "line": {"color": colour, "width": width}}
        return {"x": x, "y": y} | style

    traces, axes = [line([1, len(order)], [0, 0], NEUTRAL, 1.5)], []
    for side, edge in (order[:half], left), (order[half:][::-1], right):
        for spec, row in zip(side, rows, strict=False):
            traces.append(line([rank[spec]] * 2 + [edge], [0, row, row], palette[spec.label], 1.8))
        labels = [f"{_name(spec)} ({rank[spec]:.2f})" for spec in side]
        ticks = {"tickvals": rows[: len(side)], "ticktext": labels}
        axes.append({"range": [rows[-1] + 0.5, -0.1], "showgrid": False} | ticks)
    for place, group in enumerate(groups):
        ends = [rank[group[0]] - 0.06, rank[group[-1]] + 0.06]
        traces.append(line(ends, [0.45 * (place + 1)] * 2, NEUTRAL, 5))
    traces.append(line([], [], NEUTRAL, 1) | {"yaxis": "y2"})  # Plotly hides an unused axis
    numbers = list(range(1, len(order) + 1, 1 + len(order) // 14))
    top: dict = {"title": "Average rank (1 is best)", "side": "top", "range": [left, right]}
    top |= {"tickvals": numbers, "ticktext": list(map(str, numbers)), "showgrid": False}
    second = {"overlaying": "y", "side": "right", "fixedrange": True, "automargin": True}
    return _figure(rankings.study, traces, top, axes[0]).update_layout(
        yaxis2=axes[1] | second | {"zeroline": False},
        showlegend=False,
        height=round(90 + 28 * rows[-1]),
    )


@dataclass(frozen=True)
class _Scale:
    """A logarithmic axis, in powers of ten, with a place for 0 below the smallest gap."""

    low: int
    high: int

    @classmethod
    def of(cls, rankings: Rankings, problem: Problem, final: bool = False) -> "_Scale":
        runs = [run for c in rankings.specs for run in rankings.runs(c, problem)]
        values = gaps(runs) if final else np.array([r.curve for r in runs if not r.imported])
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


class _LinearScale(_Scale):
    """For values whose optimum is unknown, and which may have either sign."""

    def place(self, values: np.ndarray) -> np.ndarray:
        return values

    def axis(self, title: str) -> dict[str, object]:
        return {"title": title}


def _own_runs(rankings: Rankings, spec: OptimizerSpec, problem: Problem | None) -> list[Trial]:
    return [] if spec.imported else rankings.runs(spec, problem)


def _line(
    study: Study,
    spec: OptimizerSpec,
    x: np.ndarray,
    y: np.ndarray,
    hover: str,
    values: np.ndarray | None = None,
) -> dict:
    # Dashes tell apart what colour alone may not: ablations, and an optimizer with options.
    variants = [c for c in study.specs if c.name == spec.name]
    dash = DASHES[(variants.index(spec) + spec.optimizer.ablation) % len(DASHES)]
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
    runs = (run for c in rankings.specs for run in _own_runs(rankings, c, problem))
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
    return plain(one_line(spec.label))


def _faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
