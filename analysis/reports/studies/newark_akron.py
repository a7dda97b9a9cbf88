"""What the study of redials from Newark to Akron shows."""

from functools import partial

from throwdown.simulator.results.figures import estimate

from ...studies.newark.akron import NewarkAkron
from ...studies.study import Study
from ..pages import Picture, Section
from ..plots.curves import curves
from ..sheets import plain_sheet

_LAWS = {
    "W, ": "w-formula",
    "Kosten": "kosten-bound",
    "eq. 1": "random-resubmission",
    "resubmission": "random-resubmission",
    "Erlang B": "erlang-b",
    "Poisson": "poisson-summation",
}


def _laws_of(columns: list[str]) -> dict[str, str]:
    return {column: method for column in columns for words, method in _LAWS.items() if words in column}


def newark_akron_section(study: Study) -> Section:
    found: NewarkAkron = study.outcome
    operators = found.operators
    ratios = operators[["value", "low", "high"]].div(operators["Kosten's bound, 30 s"], axis=0).sort_values("value")
    least, greatest = (estimate(row.value, row.low, row.high, "") for row in ratios.iloc[[0, -1]].itertuples())
    text = [
        f"With a constant return after 30 s, the true share of attempts turned away is from {least} to {greatest} "
        "times Kosten's lower bound. Wilkinson's field readings lay only slightly above that bound, so his operators "
        "can hardly all have tried again every 30 s. Their written schedule, with its longer waits, comes nearer.",
        "The field readings of Fig. 5 are lost. Kosten's bound is reconstructed from Wilkinson's description of it.",
    ]
    turned_away = "attempts turned away (%)"
    constant = "simulated, constant 30 s"
    labels = ("load offered (erlangs)", f"{turned_away}, or time all busy")
    draw = partial(curves, operators, "load", labels, laws=_laws_of(list(operators)), simulated=constant)
    caption = (
        "After Fig. 5: 16 trunks, with blocked calls tried again until they get through, or by the operators' schedule "
        "of four further attempts. Eq. 1 is a share of the time."
    )
    pictures = [Picture(caption, draw, height=4.4)]
    for trunks, table in found.subscribers.items():
        labels = ("load carried (erlangs)", turned_away)
        draw = partial(
            curves, table, "load", labels, laws=_laws_of(list(table)), simulated="simulated, exponential 250 s"
        )
        caption = f"After Fig. 7: the formulas compared on {trunks} trunks, each entered with the load carried."
        pictures.append(Picture(caption, draw, height=4.4))
    shown = operators.drop(columns=["low", "high"]).rename(columns={"value": constant})
    sheet = plain_sheet("The share of attempts turned away on 16 trunks", shown.to_dict("records"), digits=3)
    return Section(study.title, text, pictures, [sheet])
