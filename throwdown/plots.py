"""Plots in matplotlib. Each takes the axes to draw on as `ax`, or makes its own, and returns them."""

from .analysis.plots.diagrams import routes
from .analysis.plots.grids import error_map, sweep
from .analysis.plots.records import holding_times, load_by_time, loss_by_trunks
from .analysis.plots.results import against_theory, calls_present, day, switch_counts, trunk_loads, waits

__all__ = [
    "against_theory",
    "calls_present",
    "day",
    "error_map",
    "holding_times",
    "load_by_time",
    "loss_by_trunks",
    "routes",
    "sweep",
    "switch_counts",
    "trunk_loads",
    "waits",
]
