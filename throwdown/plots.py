"""Plots in matplotlib. Each takes the axes to draw on as `ax`, or makes its own, and returns them."""

from .analysis.reports.plots.costs import cost_by_target
from .analysis.reports.plots.diagrams import routes
from .analysis.reports.plots.grids import error_map, errors_by_load, sweep
from .analysis.reports.plots.records import holding_times, load_by_time, loss_by_trunks
from .analysis.reports.plots.results import against_theory, calls_present, day, switch_counts, trunk_loads, waits
from .analysis.reports.plots.staffing import agents, service_levels

__all__ = [
    "against_theory",
    "agents",
    "calls_present",
    "cost_by_target",
    "day",
    "error_map",
    "errors_by_load",
    "holding_times",
    "load_by_time",
    "loss_by_trunks",
    "routes",
    "service_levels",
    "sweep",
    "switch_counts",
    "trunk_loads",
    "waits",
]
