"""The Newark field study (Table VI, Figs. 31 and 39), and the Newark-Akron retrials (Figs. 5 and 7)."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from throwdown import analysis as f
from throwdown.simulator.model.loading import load, load_with
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.replication import Job
from throwdown.simulator.tallies.entries import CARRIED, OVERFLOWED
from throwdown.simulator.tallies.registers import COUNT, USAGE
from throwdown.simulator.tallies.tally import Tally

from ..reports.pages import Picture
from ..reports.plots.curves import curves, scatter
from ..reports.sheets import Sheet, estimate, figure, plain_sheet
from .study import CHART, CHART_READING, EXACTLY, Study, Tolerance
from .working import estimate_of, joint_overflow, solve

_FINAL = "pittsburgh"
_SIMULATED = ("value", "low", "high")


def _high_usage(scenario: Scenario) -> tuple[list[str], list[float], list[int]]:
    names = [name for name in scenario.groups if name != _FINAL]
    return names, [scenario.traffic[name].erlangs for name in names], [scenario.groups[name].trunks for name in names]


def _hour(scenario: Scenario, mean: float, variance: float) -> Scenario:
    """Newark with the seven loads scaled together, and the first-routed load set, to offer the final route (A′, V′)."""
    names, loads, trunks = _high_usage(scenario)
    scale = solve(lambda k: float(np.diff(joint_overflow([k * a for a in loads], trunks))[0]), variance - mean)
    first = mean - joint_overflow([scale * a for a in loads], trunks)[0]
    changes = {f"traffic.{name}.load": scale * a for name, a in zip(names, loads, strict=True)}
    return load_with(scenario, changes | {f"traffic.{_FINAL}.load": first})


def _registers(job: Job, tally: Tally) -> tuple[float, float, float]:
    """What the final route's meters read in one hour: usage, peg count and overflows."""
    parcels = tally.parcels[:, job.plan.network.parcels[:, 1] == job.plan.network.groups.index(_FINAL)].sum(axis=(0, 1))
    return (
        parcels[CARRIED, USAGE] / job.plan.duration,
        parcels[:, COUNT].sum(),
        parcels[OVERFLOWED, COUNT],
    )


def _peg_counts(study: Study, scenario: Scenario, mean: float, variance: float) -> None:
    hour = _hour(scenario, mean, variance)
    carried, offers, overflows = np.array(study.runs(hour, 300, _registers, duration="1 h")).T
    means, variances = f.peg_count_estimate(carried, offers, overflows, *_high_usage(hour)[1:])
    predicted, observed = f.peaked_blocking(means, variances, hour.groups[_FINAL].trunks), overflows / offers
    rows = [
        {
            "": name,
            "true": true,
            "mean of estimates": float(own.mean()),
            "their standard deviation": float(own.std(ddof=1)),
        }
        for name, true, own in (
            ("A′", mean, means),
            ("V′", variance, variances),
            ("blocking", float(overflows.sum() / offers.sum()), predicted),
        )
    ]
    study.section.sheets.append(
        plain_sheet(f"The peg-count estimate, on {len(offers)} simulated mid-range hours", rows)
    )
    labels = "blocking predicted from the hour's own meters (%)", "blocking seen in the hour (%)"
    draw = partial(scatter, 100 * predicted, 100 * observed, labels, diagonal=True)
    study.section.pictures.append(Picture("The peg-count estimate of section 7.3.2, hour by hour.", draw))


def newark(study: Study) -> None:
    scenario, section = load("newark"), study.section
    result, lines = study.simulate(scenario, 2e7), []
    for row in study.table("Table VI"):
        name = row["group"]
        offered, trunks = scenario.traffic[name].erlangs, scenario.groups[name].trunks
        value, low, high = estimate_of(result, "group", name, "offered")
        study.cells("Table VI", row, {"trunks": trunks}, EXACTLY)
        study.cells("Table VI", row, {"load": value}, Tolerance("sampling spread", 0, spread=(high - low) / 3))
        simulated = [estimate(*estimate_of(result, "group", name, m), m) for m in ("overflow", "overflow_variance")]
        lines.append([name, *simulated, *(figure(x, "", 4) for x in f.overflow_moments(offered, trunks))])
    section.sheets.append(
        Sheet("What Table VI's groups overflow", ["group", "mean", "variance", "Kosten's mean", "his variance"], lines)
    )
    study.figure("trunks in all", sum(group.trunks for group in scenario.groups.values()), EXACTLY)
    light, middle, heavy = (np.array([float(row["A′"]), float(row["V′"])]) for row in study.table("hours"))
    study.figures(
        dict(zip(("mid-range hour: A", "mid-range hour: S"), f.equivalent_random(*middle), strict=True)), CHART_READING
    )

    rows, parts = [], []
    for mean, variance in (light + step * (heavy - light) for step in (0, 1 / 7, 2 / 7, 4 / 7, 1)):
        hour = _hour(scenario, mean, variance)
        for trunks in range(64, 72) if study.engine == "fast" else (64, 67, 71):
            run = study.simulate(load_with(hour, {f"groups.{_FINAL}.trunks": trunks}), 2e6 if mean < 65 else 5e5)
            blocking, carried = (
                estimate_of(run, "group", _FINAL, "blocking"),
                estimate_of(run, "group", _FINAL, "carried")[0],
            )
            theory = {
                "equivalent random": f.peaked_blocking(mean, variance, trunks),
                "Erlang B": f.erlang_b(mean, trunks),
            }
            theory["Poisson, of the load carried"] = f.poisson_summation(carried, trunks)
            rows.append(
                {"A′": mean, "V′": variance, "trunks": trunks, **dict(zip(_SIMULATED, blocking, strict=True)), **theory}
            )
            if trunks == scenario.groups[_FINAL].trunks:
                first, share = estimate_of(run, "traffic", _FINAL, "loss"), hour.traffic[_FINAL].erlangs / mean
                r1 = f.first_routed_blocking(mean, variance, trunks)
                parts.append(
                    {"A′": mean, **dict(zip(_SIMULATED, first, strict=True)), "first-routed, R1": r1}
                    | {"overflow calls, simulated": (blocking[0] - share * first[0]) / (1 - share)}
                    | {"overflow calls, theory": (theory["equivalent random"] - share * r1) / (1 - share)}
                )
    table = pd.DataFrame(rows).sort_values("value")
    ordered = table.assign(rank=range(1, len(table) + 1)).drop(columns=["A′", "V′", "trunks"])
    section.pictures += [
        Picture(
            "After Fig. 31: the final route's loss, over the paper's loads and 64 to 71 trunks.",
            partial(curves, ordered, "rank", ("cases, in order of their loss", "attempts blocked (%)")),
        ),
        Picture(
            "After Fig. 39: first-routed calls fare better than overflow calls.",
            partial(
                curves,
                pd.DataFrame(parts),
                "A′",
                ("load offered to 67 final trunks (erlangs)", "attempts blocked (%)"),
                simulated="first-routed, simulated",
            ),
        ),
    ]
    section.sheets.append(
        plain_sheet(
            "Blocking on the final route",
            [
                {"simulated" if k == "value" else k: v for k, v in r.items()}
                for r in rows
                if r["trunks"] in (64, 67, 71)
            ],
            digits=3,
        )
    )
    _peg_counts(study, scenario, *middle)
    errors = table["equivalent random"] / table.value - 1
    section.text += [
        f"In the bundled hour the final route blocks "
        f"{estimate(*estimate_of(result, 'group', _FINAL, 'blocking'), 'blocking')}. "
        f"Over the paper's range the equivalent random method is off by {errors.min():+.0%} to {errors.max():+.0%}, "
        f"and "
        f"Erlang B by up to {(table['Erlang B'] / table.value - 1).min():+.0%}.",
        "The field readings of Figs. 31 and 39 are lost. These are simulated hours over the same range, not those "
        "readings.",
    ]


def _retrial_table(study: Study, trunks: int, loads: list[float], rules: dict[str, Any]) -> pd.DataFrame:
    base, rows = load("newark-akron"), []
    for offered in loads:
        row = {"load": offered}
        for name, rule in rules.items():
            changes = {"groups.akron.trunks": trunks, "traffic.akron.load": offered, "traffic.akron.retry": rule}
            found = estimate_of(study.simulate(load_with(base, changes), 2e6), "traffic", "akron", "blocking")
            row |= {f"simulated, {name}": found[0]} if len(row) > 1 else dict(zip(_SIMULATED, found, strict=True))
        rows.append(row)
    return pd.DataFrame(rows)


def newark_akron(study: Study) -> None:
    section, labels = study.section, ("load carried (erlangs)", "attempts turned away (%)")
    study.figure("W for 4.15 erlangs on 6 trunks, returning after 250 s", f.w_formula(4.15, 6, 0.6), CHART_READING)
    _, value, low, high = _retrial_table(study, 6, [4.15], {"": {"after": "exponential 250 s"}}).iloc[0]
    study.figure(
        "the same, simulated", value, Tolerance("chart reading and sampling spread", 0.5, CHART, (high - low) / 3)
    )
    rules = {
        "": {"after": "constant 30 s"},
        "exponential 30 s": {"after": "exponential 30 s"},
        "operators' schedule": {"schedule": [30, 60, 300, 600]},
    }
    table = _retrial_table(study, 16, [8.0, 9.0, 10.0, 11.0, 12.0, 13.0], rules)
    a = table.load.to_numpy()
    table = table.assign(
        **{
            "W, 30 s": f.w_formula(a, 16, 5),
            "W, 250 s": f.w_formula(a, 16, 0.6),
            "Kosten's bound, 30 s": f.kosten_bound(a, 16, 0.2),
            "all busy, eq. 1": f.random_resubmission(a, 16),
        }
    )
    section.pictures.append(
        Picture(
            "After Fig. 5: 16 trunks, with every blocked call tried again.",
            partial(
                curves, table, "load", (("load offered (erlangs)"), labels[1]), simulated="simulated, constant 30 s"
            ),
        )
    )
    section.sheets.append(
        plain_sheet(
            "The share of attempts turned away on 16 trunks",
            table.drop(columns=["low", "high"])
            .rename(columns={"value": "simulated, constant 30 s"})
            .to_dict("records"),
            digits=3,
        )
    )
    ratio = table.value / table["Kosten's bound, 30 s"]
    section.text += [
        f"With a constant return after 30 s, the true share of attempts turned away is {ratio.min():.1f} to "
        f"{ratio.max():.1f} "
        "times Kosten's lower bound, which the paper took as close to it.",
        "The field readings of Fig. 5 are lost. Kosten's bound is reconstructed from Wilkinson's description of it.",
    ]
    for trunks, loads in ((6, [2.0, 2.5, 3.0, 3.5, 4.0, 4.5]), (16, [8.0, 9.0, 10.0, 11.0, 12.0, 13.0])):
        table = _retrial_table(study, trunks, loads, {"": {"after": "exponential 250 s"}})
        theory = {
            "(1) Erlang B": f.erlang_b(loads, trunks),
            "(2) random resubmission": f.random_resubmission(loads, trunks),
        }
        theory |= {"(3) W, 250 s": f.w_formula(loads, trunks, 0.6), "(4) W, 30 s": f.w_formula(loads, trunks, 5)}
        theory |= {
            "Kosten's bound, 250 s": f.kosten_bound(loads, trunks, 250 / 150),
            "Poisson": f.poisson_summation(loads, trunks),
        }
        draw = partial(curves, table.assign(**theory), "load", labels, simulated="simulated, exponential 250 s")
        section.pictures.append(Picture(f"After Fig. 7: the formulas compared on {trunks} trunks.", draw))
