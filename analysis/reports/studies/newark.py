"""What the two studies of Newark's routes show."""

from functools import partial

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.results.figures import estimate, figure

from ... import formulas as f
from ...studies.newark import FINAL, Newark, PegCounts
from ...studies.newark_akron import NewarkAkron
from ...studies.study import Study
from ...studies.working import estimate_of
from ..pages import Picture, Section
from ..plots.curves import curves, scatter
from ..sheets import Sheet, plain_sheet


def _overflows(found: Newark) -> Sheet:
    result = found.bundled_hour
    rows = []
    for name in found.high_usage:
        simulated = [estimate(*estimate_of(result, "group", name, m), m) for m in ("overflow", "overflow_variance")]
        exact = f.overflow_moments(result.scenario.traffic[name].erlangs, result.scenario.groups[name].trunks)
        rows.append([name, *simulated, *(figure(moment, "", 4) for moment in exact)])
    return Sheet(
        "What Table VI's groups overflow", ["group", "mean", "variance", "Kosten's mean", "his variance"], rows
    )


def _peg_count_sheet(hours: PegCounts) -> Sheet:
    figures = (
        ("A′", hours.mean, hours.estimated_means),
        ("V′", hours.variance, hours.estimated_variances),
        ("blocking", float(hours.overflows.sum() / hours.offers.sum()), hours.estimated_blocking),
    )
    rows = [
        {
            "": name,
            "true": true,
            "mean of estimates": float(estimates.mean()),
            "their standard deviation": float(estimates.std(ddof=1)),
        }
        for name, true, estimates in figures
    ]
    return plain_sheet(f"The peg-count estimate, on {len(hours.offers)} simulated mid-range hours", rows)


def _newark_pictures(found: Newark) -> list[Picture]:
    blocked = "attempts blocked (%)"
    ranked = found.blocking.sort_values("value").drop(columns=["A′", "V′", "trunks"])
    ranked["rank"] = range(1, len(ranked) + 1)
    by_load = ("load offered to 67 final trunks (erlangs)", blocked)
    hours = found.peg_counts
    seen = hours.overflows / hours.offers
    by_meters = "blocking predicted from the hour's own meters (%)", "blocking seen in the hour (%)"
    return [
        Picture(
            "After Fig. 31: the final route's loss, over the paper's loads and 64 to 71 trunks.",
            partial(curves, ranked, "rank", ("cases, in order of their loss", blocked)),
        ),
        Picture(
            "After Fig. 39: first-routed calls fare better than overflow calls.",
            partial(curves, found.by_parcel, "A′", by_load, simulated="first-routed, simulated"),
        ),
        Picture(
            "The peg-count estimate of section 7.3.2, hour by hour.",
            partial(scatter, 100 * hours.estimated_blocking, 100 * seen, by_meters, diagonal=True),
        ),
    ]


def newark_section(study: Study) -> Section:
    found: Newark = study.outcome
    table = found.blocking
    bundled = estimate(*estimate_of(found.bundled_hour, "group", FINAL, "blocking"), "blocking")
    errors = table["equivalent random"] / table.value - 1
    worst_of_erlang_b = (table["Erlang B"] / table.value - 1).min()
    text = [
        f"In the bundled hour the final route blocks {bundled}. "
        f"Over the paper's range the equivalent random method is off by {errors.min():+.0%} to {errors.max():+.0%}, "
        f"and Erlang B by up to {worst_of_erlang_b:+.0%}.",
        "The field readings of Figs. 31 and 39 are lost. "
        "These are simulated hours over the same range, not those readings.",
    ]
    shown = rows_where(table, trunks=[64, 67, 71]).rename(columns={"value": "simulated"})
    blocking = plain_sheet("Blocking on the final route", shown.to_dict("records"), digits=3)
    sheets = [_overflows(found), blocking, _peg_count_sheet(found.peg_counts)]
    return Section(study.title, text, _newark_pictures(found), sheets)


def newark_akron_section(study: Study) -> Section:
    found: NewarkAkron = study.outcome
    ratio = found.operators.value / found.operators["Kosten's bound, 30 s"]
    text = [
        "With a constant return after 30 s, the true share of attempts turned away is "
        f"{ratio.min():.1f} to {ratio.max():.1f} times Kosten's lower bound, which the paper took as close to it.",
        "The field readings of Fig. 5 are lost. Kosten's bound is reconstructed from Wilkinson's description of it.",
    ]
    turned_away = "attempts turned away (%)"
    constant = "simulated, constant 30 s"
    draw = partial(curves, found.operators, "load", ("load offered (erlangs)", turned_away), simulated=constant)
    pictures = [Picture("After Fig. 5: 16 trunks, with every blocked call tried again.", draw)]
    for trunks, table in found.subscribers.items():
        labels = ("load carried (erlangs)", turned_away)
        draw = partial(curves, table, "load", labels, simulated="simulated, exponential 250 s")
        pictures.append(Picture(f"After Fig. 7: the formulas compared on {trunks} trunks.", draw))
    shown = found.operators.drop(columns=["low", "high"]).rename(columns={"value": constant})
    sheet = plain_sheet("The share of attempts turned away on 16 trunks", shown.to_dict("records"), digits=3)
    return Section(study.title, text, pictures, [sheet])
