"""What the Murray Hill study shows."""

from functools import partial

import numpy as np

from throwdown.simulator.results.figures import estimate, figure

from ...formulas.arrays import Array
from ...studies.murray_hill import OSTS, MurrayHill
from ...studies.study import Study
from ...studies.working import estimate_of
from ..pages import Picture, Section
from ..plots import diagrams, results
from ..plots.curves import histogram, scatter
from ..sheets import Sheet


def _table_viii(study: Study, found: MurrayHill) -> Sheet:
    printed = list(study.table("stages"))[1]
    rows = [["the 1941 throwdown", printed["throwdown mean"], printed["throwdown variance"]]]
    runs = found.short_runs
    for name, samples in (("calls that came to rest", runs["stages"][:, 1]), ("lost calls too", runs["overflowed"])):
        moments = zip(samples.mean(axis=0), samples.std(axis=0), strict=True)
        rows.append([name, *(f"{mean:.1f} (sd {sd:.1f})" for mean, sd in moments)])
    return Sheet("Table VIII by two ways of counting", ["counting", "mean", "variance"], rows)


def _errors_of_the_method(found: MurrayHill) -> Sheet:
    rows = []
    for name, moment, simulated, predicted in found.stages:
        label = name if moment == "mean" else ""
        error = predicted / simulated.value - 1
        rows.append([label, moment, estimate(*simulated, ""), figure(predicted, "", 4), f"{error:+.1%}"])
    title = f"How far the equivalent random method is really off, from {found.long_run.calls:,} calls"
    return Sheet(title, ["stage", "", "simulated", "theory", "error"], rows)


def _pictures_of_parcels(runs: dict[str, Array]) -> list[Picture]:
    osts = np.arange(len(OSTS))
    mean, variance = runs["parcels"].mean(axis=0)[:, osts]
    lost = runs["lost"][:, osts]
    reached = runs["reached"][:, osts]
    spread = (100 * lost / np.maximum(reached, 1)).std(axis=0)
    pooled = 100 * (lost.sum(axis=0) / reached.sum(axis=0))
    lost_here = "calls lost at the suburban tandem (%)"
    return [
        Picture(
            "After Fig. 36: each OST's parcel, with the standard deviation of one 2.7-hour run.",
            partial(scatter, osts + 1, pooled, ("OST", lost_here), spread=spread),
        ),
        Picture(
            "After Fig. 37: on the whole, the more peaked parcels lose more.",
            partial(scatter, variance / mean, pooled, ("peakedness of the parcel (variance over mean)", lost_here)),
        ),
    ]


def _pictures(found: MurrayHill, losses: Array, printed: float) -> list[Picture]:
    result = found.long_run
    marks = {"1941 throwdown": 100 * printed, "equivalent random": 100 * found.predicted_loss}
    among_runs = partial(histogram, 100 * losses, "calls lost in 2.7 hours (%)", marks)
    pictures = [
        Picture("The printed loss among our runs of the same length.", among_runs),
        Picture("The rebuilt network, in place of Fig. 32.", partial(diagrams.routes, result.scenario), height=7),
        Picture("After Fig. 33.", partial(results.calls_present, result, "crossbar", "offered")),
        Picture("After Fig. 34.", partial(results.calls_present, result, "crossbar", "overflow")),
        Picture("After Fig. 35.", partial(results.calls_present, result, "suburban", "offered")),
        *_pictures_of_parcels(found.short_runs),
    ]
    for group in (*OSTS[:2], "crossbar", "suburban"):
        pictures.append(Picture("After Fig. 41.", partial(results.trunk_loads, result, group), height=3))
    return pictures


def murray_hill_section(study: Study) -> Section:
    found: MurrayHill = study.outcome
    losses = found.short_runs["lost"].sum(axis=1) / found.short_runs["calls"].sum(axis=1)
    printed = float(study.data["figures"]["Table XIII: share lost"])
    truth = estimate_of(found.long_run, "system", "all", "loss")
    text = [
        f"The 1941 throwdown lost {figure(printed, 'loss')} of its calls. "
        f"Our {len(losses)} runs of the same 2.7 hours lose {figure(losses.mean(), 'loss')}, "
        f"with a standard deviation of {figure(losses.std(ddof=1), 'loss', 2)}. "
        f"The long run gives {estimate(*truth, 'loss')}, "
        f"so the equivalent random method's {figure(found.predicted_loss, 'loss')} "
        f"is off by {found.predicted_loss / truth.value - 1:+.0%}, which one run of that length could not show.",
        "The network is a reconstruction, fitted to the printed theory and to no throwdown figure. "
        "So the theory rows of Tables V and VIII to XI agree partly by design, and the throwdown rows do not.",
    ]
    sheets = [_table_viii(study, found), _errors_of_the_method(found)]
    return Section(study.title, text, _pictures(found, losses, printed), sheets)
