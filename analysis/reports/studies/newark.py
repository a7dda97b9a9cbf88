"""What the study of Newark's final route shows."""

from functools import partial

import numpy as np
import pandas as pd

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.results.figures import estimate, figure

from ... import formulas as f
from ...studies.newark.field import Newark
from ...studies.newark.hours import ALMOST_IDENTICAL, WITH_SPECIAL_REGISTERS, Hours
from ...studies.newark.route import FINAL
from ...studies.study import Study
from ...studies.working import Estimate, estimate_of
from ..pages import Picture, Section
from ..plots.curves import curves, scatter
from ..sheets import Sheet, plain_sheet
from .errors import error_of

_LAWS = {
    "equivalent random": "equivalent-random",
    "Erlang B": "erlang-b",
    "Poisson, of the load carried": "poisson-summation",
}
_BLOCKED = "attempts blocked (%)"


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


def _counts_of_fig_39(found: Newark) -> Sheet:
    rows = [["the field, 1955", "", "6", "7", "4"]]
    for model, hours in {"our model": found.hours, "overflow as random calls": found.hours_if_random}.items():
        for almost in (ALMOST_IDENTICAL / 2, ALMOST_IDENTICAL, 2 * ALMOST_IDENTICAL):
            counts = hours.counts(almost)
            cells = (
                f"{mean:.1f} (sd {sd:.1f})" for mean, sd in zip(counts.mean(axis=0), counts.std(axis=0), strict=True)
            )
            rows.append([model, f"{almost:.0%}", *cells])
    header = ["hours of 17", "alike within", "almost identical", "overflow loses more", "overflow loses less"]
    return Sheet("Fig. 39, by three readings of his words", header, rows)


def _meters(hours: Hours) -> Sheet:
    rows = [
        {
            "true A′": hours.true_means[hour],
            "mean estimate": hours.means[:, hour].mean(),
            "its standard deviation": hours.means[:, hour].std(ddof=1),
            "loss seen": hours.lost[:, hour].mean(),
            "loss predicted": hours.by_equivalent_random[:, hour].mean(),
        }
        for hour in range(0, len(hours.trunks), 6)
    ]
    return plain_sheet(f"The peg-count estimate, over {len(hours.lost)} simulated hours at each load", rows, digits=3)


def _errors(found: Newark) -> Sheet:
    rows = []
    for _, row in rows_where(found.blocking, trunks=[64, 67, 71]).iterrows():
        truth = Estimate(row.value, row.low, row.high)
        errors = [error_of(row[law], truth) for law in _LAWS]
        rows.append(
            [f"{row['A′']:.0f}", f"{row['V′']:.0f}", f"{row.trunks:.0f}", estimate(*truth, "blocking"), *errors]
        )
    return Sheet(
        "The blocking of the final route, and each formula's error", ["A′", "V′", "trunks", "long run", *_LAWS], rows
    )


def _extremes(table: pd.DataFrame, law: str) -> list[str]:
    """A formula's lowest error and its highest."""
    errors = table[law] / table.value
    rows = table.loc[[errors.idxmin(), errors.idxmax()]]
    return [error_of(row[law], Estimate(row.value, row.low, row.high)) for _, row in rows.iterrows()]


def _fig_31(hours: Hours) -> Picture:
    by_law = (hours.by_equivalent_random, hours.by_erlang_b, hours.by_poisson)
    table = pd.DataFrame(
        {"value": hours.lost[0], **{law: values[0] for law, values in zip(_LAWS, by_law, strict=True)}}
    )
    table = table[table.value > 0].sort_values("value")
    table = table.assign(low=table.value, high=table.value, hour=np.arange(len(table)) + 1)
    draw = partial(curves, table, "hour", ("hours, in order of their loss", _BLOCKED), laws=_LAWS, simulated="seen")
    caption = (
        "After Fig. 31: one simulated set of hours. Each formula is worked from the hour's own meters, as his were."
    )
    return Picture(caption, draw)


def _fig_39(hours: Hours) -> Picture:
    first, others = (
        100 * share[:, WITH_SPECIAL_REGISTERS][:10].ravel() for share in (hours.first_routed, hours.overflow_calls)
    )
    caption = (
        "After Fig. 39: ten simulated sets of 17 hours. Overflow calls lose more in nearly every hour. Wilkinson saw "
        "practically equal service: almost the same loss in 6 hours, more for overflow calls in 7, and less in 4."
    )
    return Picture(
        caption,
        partial(scatter, first, others, ("first-routed calls lost (%)", "overflow calls lost (%)"), diagonal=True),
    )


def _pictures(found: Newark) -> list[Picture]:
    hours = found.hours
    long_runs = rows_where(found.blocking, trunks=67).drop(columns=["V′", "trunks"])
    by_meters = "blocking predicted from the hour's own meters (%)", "blocking seen in the hour (%)"
    return [
        _fig_31(hours),
        Picture(
            "The same formulas against long runs, on 67 final trunks.",
            partial(curves, long_runs, "A′", ("load offered to the final route (erlangs)", _BLOCKED), laws=_LAWS),
        ),
        _fig_39(hours),
        Picture(
            "The estimate of section 7.3.2, hour by hour, with the high-usage loads from their own meters too. "
            "It flatters the method, since the estimate of the load uses the very overflows that are predicted.",
            partial(
                scatter,
                100 * hours.by_equivalent_random[:10].ravel(),
                100 * hours.lost[:10].ravel(),
                by_meters,
                diagonal=True,
            ),
        ),
    ]


def newark_section(study: Study) -> Section:
    found: Newark = study.outcome
    bundled = estimate(*estimate_of(found.bundled_hour, "group", FINAL, "blocking"), "blocking")
    lowest, highest = _extremes(found.blocking, "equivalent random")
    worst_of_erlang_b, _ = _extremes(found.blocking, "Erlang B")
    _, more, less = found.hours.counts().mean(axis=0)
    text = [
        f"In the bundled hour the final route blocks {bundled}. In long runs over the paper's range, the equivalent "
        f"random method is off by {lowest} to {highest}, and Erlang B by up to {worst_of_erlang_b}.",
        f"Of the 17 hours of Fig. 39, overflow calls lost more than first-routed ones in 7, and less in 4. In our "
        f"{len(found.hours.lost)} sets of 17 hours they lose more in {more:.1f} on average, and less in {less:.1f}.",
        "The field readings of Figs. 31 and 39 are lost. Ours are simulated hours, spread evenly over the same loads.",
    ]
    sheets = [_overflows(found), _errors(found), _counts_of_fig_39(found), _meters(found.hours)]
    return Section(study.title, text, _pictures(found), sheets)
