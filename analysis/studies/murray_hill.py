"""The 1941 throwdown, run again hundreds of times at its own length, and once at great length."""

from functools import partial
from typing import Any

import numpy as np

from throwdown.simulator.model.loading import load
from throwdown.simulator.replication import Job
from throwdown.simulator.results.result import Result
from throwdown.simulator.tallies.entries import CARRIED, LOST, OVERFLOWED
from throwdown.simulator.tallies.tally import Tally

from ..formulas.arrays import Array
from ..reports.pages import Picture
from ..reports.plots import diagrams, results
from ..reports.plots.curves import histogram, scatter
from ..reports.sheets import Sheet, estimate, figure
from ..theory.prediction import predict
from .study import CHART, EXACTLY, Study, Tolerance, within_spread
from .working import estimate_of

RUNS = 300
_LENGTH, _LEAD = (
    2.7 * 3600,
    1800.0,
)  # seconds. The lead is a warm-up whose calls are logged, for the first switch counts
_OSTS = [f"ost-{number}" for number in range(1, 18)]
_STAGES = [(_OSTS, "offered"), (_OSTS, "overflow")]
_STAGES += [([tandem], measure) for tandem in ("crossbar", "suburban") for measure in ("offered", "overflow")]
_REBUILT = Tolerance("chart readings in a chain, on a rebuilt network", 0.5, 2 * CHART)


def _throwdown(job: Job, tally: Tally) -> dict[str, Any]:
    """One run's figures, by the paper's own estimators: from 36-second switch counts, and from counts of calls."""
    plan, network, (log,) = job.plan, job.plan.network, tally.logs.values()
    start, scans = round(_LEAD / plan.tick), round(_LENGTH / plan.tick / plan.scan)
    number = {name: index for index, name in enumerate(network.groups)}
    ost_of = np.full(len(network.traffic), len(_OSTS))
    for index, name in enumerate(_OSTS):
        ost_of[network.parcels[network.parcels[:, 1] == number[name], 0]] = index
    is_ost = np.isin(np.arange(len(number) + 1), [number[name] for name in _OSTS])
    kind, group = log["kind"], log["group"]
    at_crossbar, at_suburban, overflowed = (
        group == number["crossbar"],
        group == number["suburban"],
        kind == OVERFLOWED,
    )

    def present(chosen: Array) -> Array:
        """[OST, scan]: the chosen calls that are present, with those of no OST last."""
        rows, width = log[chosen], scans + 1
        first, last = (
            np.clip(-((start - time) // plan.scan), 0, scans) for time in (rows["time"], rows["time"] + rows["holding"])
        )
        size, cell = (len(_OSTS) + 1) * width, ost_of[rows["traffic"]] * width
        changes = np.bincount(cell + first, minlength=size) - np.bincount(cell + last, minlength=size)
        return np.asarray(changes.reshape(-1, width).cumsum(axis=1)[:, :scans])

    def moments(counts: Array) -> Array:
        return np.array([counts.mean(axis=-1), counts.var(axis=-1)])

    rested = moments(present((at_crossbar | at_suburban) & (kind == CARRIED))[:-1])
    stages = [moments(present(is_ost[group])).sum(axis=1), rested.sum(axis=1)]
    stages += [
        moments(present(chosen).sum(axis=0))
        for chosen in (at_crossbar, at_crossbar & overflowed, at_suburban, at_suburban & overflowed)
    ]
    counted = log["time"] >= start
    ended = counted & ((kind == CARRIED) | (kind == LOST))

    def calls(chosen: Array) -> Array:
        return np.bincount(ost_of[log["traffic"][counted & chosen]], minlength=len(_OSTS) + 1)

    return {
        "rested": rested,
        "overflowed": moments(present(is_ost[group] & overflowed)[:-1]).sum(axis=1),
        "stages": stages,
        "calls": calls(ended),
        "reached": calls(at_suburban),
        "lost": calls(kind == LOST),
        "parcels": moments(present(at_suburban)),
    }


def _short_runs(study: Study, theory: dict[tuple[str, str], float]) -> dict[str, Array]:
    found = study.runs("murray-hill", RUNS, _throwdown, log=True, duration=_LENGTH + _LEAD, warmup=0)
    runs = {key: np.array([run[key] for run in found]) for key in found[0]}

    def place(table: str, row: dict[str, str], groups: list[str], measure: str, samples: Array) -> None:
        for index, (moment, suffix) in enumerate((("mean", ""), ("variance", "_variance"))):
            study.cells(
                table, row, {f"theory {moment}": sum(theory[group, measure + suffix] for group in groups)}, _REBUILT
            )
            mean, tolerance = within_spread(samples[:, index])
            study.cells(table, row, {f"throwdown {moment}": mean}, tolerance)

    for index, row in enumerate(study.table("Table V")):
        place("Table V", row, [_OSTS[index]], "overflow", runs["rested"][:, :, index])
        mean, tolerance = within_spread(runs["calls"][:, index])
        study.cells("Table V", row, {"calls": mean}, tolerance)
    for index, row in enumerate(study.table("stages")):
        place("", row, *_STAGES[index], runs["stages"][:, index])
    calls, reached, lost = (runs[key].sum(axis=1) for key in ("calls", "reached", "lost"))
    for item, samples in {
        "Table XII: share of load overflowing": runs["stages"][:, 5, 0] / runs["stages"][:, 4, 0],
        "Table XII: calls offered": reached,
        "Table XII: calls overflowing": lost,
        "Table XII: share of calls overflowing": lost / reached,
        "Table XIII: calls offered": calls,
        "Table XIII: share lost": lost / calls,
    }.items():
        study.figure(item, *within_spread(samples))
    printed = list(study.table("stages"))[1]
    rows = [["the 1941 throwdown", printed["throwdown mean"], printed["throwdown variance"]]]
    for name, samples in (("calls that came to rest", runs["stages"][:, 1]), ("lost calls too", runs["overflowed"])):
        rows.append(
            [name, *(f"{mean:.1f} (sd {sd:.1f})" for mean, sd in zip(samples.mean(0), samples.std(0), strict=True))]
        )
    study.section.sheets.append(Sheet("Table VIII by two ways of counting", ["counting", "mean", "variance"], rows))
    return runs


def _long_run(study: Study, theory: dict[tuple[str, str], float]) -> Result:
    result, rows = study.simulate("murray-hill", 1e8), []
    for row, (groups, measure) in zip(study.table("stages"), _STAGES, strict=True):
        for moment, name in (("mean", measure), ("variance", f"{measure}_variance")):
            parts = np.array([estimate_of(result, "group", group, name) for group in groups])
            value, half = parts[:, 0].sum(), np.hypot.reduce(parts[:, 2] - parts[:, 1]) / 2  # the OSTs are independent
            predicted = sum(theory[group, name] for group in groups)
            stage = row["stage"].split(", ")[1] if moment == "mean" else ""
            rows.append(
                [
                    stage,
                    moment,
                    estimate(value, value - half, value + half, ""),
                    figure(predicted, "", 4),
                    f"{predicted / value - 1:+.1%}",
                ]
            )
    title = f"How far the equivalent random method is really off, from {result.calls:,} calls"
    study.section.sheets.append(Sheet(title, ["stage", "", "simulated", "theory", "error"], rows))
    return result


def murray_hill(study: Study) -> None:
    scenario, section = load("murray-hill"), study.section
    predictions = predict(scenario, methods=["equivalent-random"])
    theory = {(row.name, row.measure): row.predicted for row in predictions.itertuples() if row.scope != "traffic"}
    study.figure("erlangs in all", sum(traffic.erlangs for traffic in scenario.traffic.values()))
    study.figure("trunks in all", sum(group.trunks for group in scenario.groups.values()), EXACTLY)
    study.figure("direct groups", len(scenario.groups) - len(_OSTS) - 2, EXACTLY)
    runs = _short_runs(study, theory)
    study.figure("Table XII: share of load overflowing, theory", theory["suburban", "blocking"], _REBUILT)
    study.figure("Table XIII: share lost, theory", theory["all", "loss"], _REBUILT)
    result = _long_run(study, theory)

    losses, printed = (
        runs["lost"].sum(axis=1) / runs["calls"].sum(axis=1),
        float(study.data["figures"]["Table XIII: share lost"]),
    )
    truth = estimate_of(result, "system", "all", "loss")
    section.text += [
        f"The 1941 throwdown lost {figure(printed, 'loss')} of its calls. Our {len(losses)} runs of the same 2.7 "
        f"hours lose "
        f"{figure(losses.mean(), 'loss')}, with a standard deviation of {figure(losses.std(ddof=1), 'loss', 2)}. The "
        f"long run gives "
        f"{estimate(*truth, 'loss')}, so the equivalent random method's {figure(theory['all', 'loss'], 'loss')} is "
        f"off by "
        f"{theory['all', 'loss'] / truth[0] - 1:+.0%}, which one run of that length could not show.",
        "The network is a reconstruction, fitted to the printed theory and to no throwdown figure. So the theory "
        "rows of "
        "Tables V and VIII to XI agree partly by design, and the throwdown rows do not.",
    ]
    mean, variance = runs["parcels"].mean(axis=0)[:, :-1]
    shares = 100 * runs["lost"][:, :-1] / np.maximum(runs["reached"][:, :-1], 1)
    pooled = 100 * (runs["lost"].sum(axis=0) / runs["reached"].sum(axis=0))[:-1]
    lost_here = "calls lost at the suburban tandem (%)"
    section.pictures += [
        Picture(
            "The printed loss among our runs of the same length.",
            partial(
                histogram,
                100 * losses,
                "calls lost in 2.7 hours (%)",
                {"1941 throwdown": 100 * printed, "equivalent random": 100 * theory["all", "loss"]},
            ),
        ),
        Picture("The rebuilt network, in place of Fig. 32.", partial(diagrams.routes, scenario), height=7),
        *(
            Picture(f"After Fig. {number}.", partial(results.calls_present, result, group, measure))
            for number, group, measure in (
                (33, "crossbar", "offered"),
                (34, "crossbar", "overflow"),
                (35, "suburban", "offered"),
            )
        ),
        Picture(
            "After Fig. 36: each OST's parcel, with the standard deviation of one 2.7-hour run.",
            partial(scatter, np.arange(1, 18), pooled, ("OST", lost_here), spread=shares.std(axis=0)),
        ),
        Picture(
            "After Fig. 37: on the whole, the more peaked parcels lose more.",
            partial(scatter, variance / mean, pooled, ("peakedness of the parcel (variance over mean)", lost_here)),
        ),
        *(
            Picture("After Fig. 41.", partial(results.trunk_loads, result, group), height=3)
            for group in (*_OSTS[:2], "crossbar", "suburban")
        ),
    ]
