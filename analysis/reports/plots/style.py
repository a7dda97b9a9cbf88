"""What all plots share: colours that suit the colour-blind, and users' text kept as text."""

from typing import TYPE_CHECKING, Any, TypeAlias

from throwdown.simulator.basics.text import printable
from throwdown.simulator.results.figures import SHARES

from ...theory.catalogue import METHODS

if TYPE_CHECKING:
    import matplotlib.axes

Axes: TypeAlias = "matplotlib.axes.Axes"
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")  # Okabe and Ito's
INK, PALE = "#1a1a1a", "#b8d8ec"
_DASHES = ("-", "--", "-.", ":")
MARKERS = "s^Dv<>P"
# Those that are most often seen together come first, and so differ in colour.
_FIRST_METHODS = (
    *("equivalent-random", "erlang-b", "markov", "hayward", "parcel-rule", "rapp", "brockmeyer"),
    *(
        "kosten",
        "poisson",
        "interrupted-poisson",
        "w-formula",
        "random-resubmission",
        "kosten-bound",
        "poisson-summation",
    ),
    *("erlang-a", "erlang-c", "erlang-constant", "molina", "finite-queue", "as-exponential"),
    *("negative-binomial", "equivalent-route"),
)
_UNITS = {"wait": "s", "attempts": "per call", "waiting": "calls"}


def literal(text: object, most: int = 32) -> str:
    """A name that matplotlib will not take for mathematics, nor hide from a legend, cut to fit."""
    name = printable(text).replace("\n", " ")
    name = name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
    if name.startswith("_"):
        name = f" {name}"
    return name.replace("$", r"\$")


def _place_of(method: str) -> int:
    return list(dict.fromkeys([*_FIRST_METHODS, *METHODS])).index(method)


def line_of(method: str) -> dict[str, Any]:
    """A method's own colour and dashes, which no other has."""
    turn, colour = divmod(_place_of(method), len(COLOURS))
    dashes = _DASHES[(colour + turn) % len(_DASHES)] if turn < len(_DASHES) else (0, (7, 2, 1, 2, 1, 2))
    return {"color": COLOURS[colour], "linestyle": dashes, "linewidth": 1.6}


def marker_of(method: str) -> str:
    turn, colour = divmod(_place_of(method), len(COLOURS))
    return MARKERS[(colour + turn) % len(MARKERS)]


def unit_of(measure: str) -> tuple[float, str]:
    """The factor by which a measure is drawn, and its axis label."""
    if measure in SHARES:
        return 100.0, f"{measure.replace('_', ' ')} (%)"
    unit = "calls²" if "variance" in measure else _UNITS.get(measure, "erlangs")
    return 1.0, f"{measure.replace('_', ' ')} ({unit})"


def axes(ax: "Axes | None", height: float = 4.0) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.4, height), layout="constrained")[1]
    return ax


def whole_ticks(ax: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def log_scale(axis: Any, values: Any) -> None:
    """A logarithmic axis with plain numbers, where the values are positive and span over a decade."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    positive = [value for value in values if value > 0]
    if positive and max(positive) > 15 * min(positive):
        getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
        if max(positive) < 300 * min(positive):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(title, loc="left", fontsize=10, fontweight="bold")


def finish(ax: Axes, labels: tuple[str, str], title: str = "") -> Axes:
    """Label the axes. The legend goes above them, where it covers nothing."""
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e8e8e8", linewidth=0.8)
    ax.set_axisbelow(True)
    if names := ax.get_legend_handles_labels()[1]:
        columns = min(len(names), max(1, 72 // (max(map(len, names)) + 6)))
        heading: dict[str, Any] = {
            "title": title or None,
            "title_fontproperties": {"weight": "bold"},
            "alignment": "left",
        }
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=9,
            borderaxespad=0.1,
            **heading,
        )
    elif title:
        set_title(ax, title)
    return ax
