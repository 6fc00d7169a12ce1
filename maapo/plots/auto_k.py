"""Quality against the number of thresholds."""

import numpy as np
import plotly.graph_objects as go

from maapo.metrics import psnr_from_mse
from maapo.plots.style import ACCENT, NEUTRAL, axis, figure
from maapo.thresholding.auto_k import Suggestion


def quality(suggestion: Suggestion, chosen: int, data_range: float) -> go.Figure:
    counts = np.arange(1, len(suggestion.explained) + 1)
    percent = 100 * suggestion.explained
    psnr = [psnr_from_mse(error, data_range) for error in suggestion.error]
    curve = {
        "x": counts,
        "y": percent,
        "text": ["n/a" if value is None else f"{value:.1f} dB" for value in psnr],
        "mode": "lines+markers",
        "line": {"color": ACCENT},
        "showlegend": False,
        "hovertemplate": "%{x} thresholds: %{y:.2f}%, PSNR about %{text}<extra></extra>",
    }
    marks = [
        {
            "x": [k],
            "y": [percent[k - 1]],
            "name": name,
            "mode": "markers",
            "marker": {"symbol": symbol, "size": size, "color": colour, "line": {"width": width}},
            "hoverinfo": "skip",
        }
        for k, name, symbol, size, colour, width in (
            (chosen, "this result", "circle-open", 22, NEUTRAL, 2),
            (suggestion.k, "suggested", "star", 17, "#d97706", 0),
        )
        if k <= len(counts)
    ]
    return figure(
        [curve, *marks],
        300,
        xaxis=axis("Thresholds", dtick=1),
        yaxis=axis("Variance accounted for", ticksuffix="%"),
    )
