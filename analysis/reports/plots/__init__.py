"""Plots in matplotlib. `throwdown.plots` exports them."""
