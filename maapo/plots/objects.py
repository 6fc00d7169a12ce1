"""The distribution of objects' sizes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from maapo.plots.style import axis, figure, look, plain

_WIDE_RANGE = 200  # a larger ratio of areas is drawn on a log axis


def size_histogram(rows: Sequence[Mapping[str, Any]], unit: str, height: int = 320) -> go.Figure:
    """Count the objects by area, with a stack of bars for each class."""
    areas, classes = (np.array([row[name] for row in rows]) for name in ("area", "class"))
    logarithmic = areas.max() > _WIDE_RANGE * areas.min()
    values = np.log10(areas) if logarithmic else areas
    edges = np.histogram_bin_edges(values, int(np.clip(2 * np.sqrt(len(rows)), 5, 40)))
    ends = 10**edges if logarithmic else edges
    bars = [
        {
            "type": "bar",
            "x": ((edges[:-1] + edges[1:]) / 2).tolist(),
            "y": np.histogram(values[classes == number], edges)[0].tolist(),
            "customdata": np.column_stack([ends[:-1], ends[1:]]).tolist(),
            "name": f"class {number}",
            "marker": {"color": look("", index).colour},
            "hovertemplate": "%{y:,} from %{customdata[0]:,.4~g} to %{customdata[1]:,.4~g}",
        }
        for index, number in enumerate(np.unique(classes))
    ]
    x_axis = axis(f"Area ({plain(unit)})")
    if logarithmic:
        powers = range(int(np.ceil(edges[0])), int(np.floor(edges[-1])) + 1)
        x_axis |= {"tickvals": list(powers), "ticktext": [f"{10.0**p:,.10g}" for p in powers]}
    layout = {"barmode": "stack", "bargap": 0.05, "showlegend": len(bars) > 1}
    return figure(bars, height, xaxis=x_axis, yaxis=axis("Objects"), **layout)
