"""The plot of a design of least cost."""

from typing import TYPE_CHECKING

from throwdown.simulator.basics.errors import ScenarioError

from .style import COLOURS, INK, Axes, axes, finish, log_scale, unit_of

if TYPE_CHECKING:
    from ...planning.sizing.outcome import Sizing

_STYLES = ((COLOURS[0], "o"), (INK, "s"), (COLOURS[1], "^"))  # of the designs, in their order


def cost_by_target(sizing: "Sizing", *, ax: "Axes | None" = None) -> Axes:
    """The least cost of each grade of service, with alternate routes and without; and each design as simulated."""
    if sizing.designs.empty:
        raise ScenarioError("cost_by_target: needs a sizing that was made with least_cost=True")
    ax = axes(ax)
    factor, label = unit_of(sizing.evidence.measure.iloc[0])
    for row, (colour, marker) in zip(sizing.designs.itertuples(), _STYLES, strict=False):
        line = sizing.curve[sizing.curve.design == row.design]
        ax.plot(factor * line.target, line.cost, color=colour, linewidth=1.4)
        shown = row.value or row.high  # a loss that was never seen stands at its upper bound
        errors = [[factor * (shown - row.low) if row.value else 0], [factor * (row.high - shown)]]
        ax.errorbar(
            factor * shown, row.cost, xerr=errors, fmt=marker if row.value else "<", color=colour, label=row.design
        )
    log_scale(ax.xaxis, [*factor * sizing.curve.target, *factor * sizing.designs.value])
    return finish(ax, (f"{label} of the worst served traffic", "cost"))
