"""The chart of a fit."""

from collections.abc import Sequence

import plotly.graph_objects as go

from maapo.plots.style import ACCENT, NEUTRAL, axis, figure


def fit_progress(scores: Sequence[float], height: int) -> go.Figure:
    """The best score after each trial. The first is plain Otsu's."""
    trials = max(len(scores), 2)
    lowest = max(0, 1.2 * scores[0] - 0.21) if scores else 0
    rises = [n for n, score in enumerate(scores) if n == 0 or score != scores[n - 1]]
    best = {
        "name": "best recipe",
        "x": [*(n + 1 for n in rises), trials],
        "y": [*(scores[n] for n in rises), *scores[-1:]],
        "line": {"color": ACCENT, "shape": "hv", "width": 2.5},
    }
    plain = {
        "name": "plain Otsu",
        "x": [1, trials],
        "y": [*scores[:1], *scores[:1]],
        "line": {"color": NEUTRAL, "dash": "dash", "width": 2},
    }
    return figure(
        [trace | {"mode": "lines", "hovertemplate": "%{y:.3f}"} for trace in (plain, best)],
        height,
        xaxis=axis("Recipes tried", range=[0, 100 * -(-trials // 100)]),
        yaxis=axis("Mean Dice", range=[lowest, 1.005]),
    )
