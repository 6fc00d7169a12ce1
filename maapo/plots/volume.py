"""A volume's histogram, with each bar in the colour of its class."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from maapo.export.preview import Profile
from maapo.plots.style import NEUTRAL, axis, figure


def histogram(profile: Profile, thresholds: Sequence[float], colours: np.ndarray) -> go.Figure:
    """``colours`` has one row of red, green and blue for each interval between thresholds.

    The counts' scale is logarithmic, since most of a volume is usually background.
    """
    width = (profile.high - profile.low) / len(profile.counts)
    centres = profile.low + width * (np.arange(len(profile.counts)) + 0.5)
    edges = [-np.inf, *thresholds, np.inf]
    traces = []
    for number, colour in enumerate(colours):
        inside = (edges[number] <= centres) & (centres < edges[number + 1])
        traces.append(
            {
                "type": "bar",
                "x": centres[inside],
                "y": profile.counts[inside],
                "width": width,
                "marker": {"color": f"#{bytes(colour).hex()}", "line": {"width": 0}},
                "hovertemplate": "%{y:,} voxels near %{x:.5g}<extra></extra>",
            }
        )
    line = {"color": NEUTRAL, "width": 1.5, "dash": "dash"}
    lines = [
        {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1, "line": line}
        for at in thresholds
    ]
    return figure(
        traces,
        200,
        xaxis=axis("Value", range=[profile.low, profile.high]),
        yaxis=axis("Voxels", type="log", dtick=1),
        margin={"l": 8, "r": 8, "t": 8, "b": 8},
        showlegend=False,
        barmode="overlay",
        shapes=lines,
    )
