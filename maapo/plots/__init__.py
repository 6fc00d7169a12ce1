"""Plotly figures. They set no background or text colour, so they suit any theme."""
