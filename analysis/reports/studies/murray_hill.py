"""What the Murray Hill study shows."""

from functools import partial

import numpy as np

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.results.figures import estimate, figure

from ...formulas import negative_binomial
from ...formulas.arrays import Array
from ...studies.murray_hill import OURS, MurrayHill
from ...studies.paper import RARE
from ...studies.short_runs import OSTS
from ...studies.study import Study
from ...studies.working import estimate_of
from ..pages import Picture, Section
from ..plots import diagrams, results
from ..plots.curves import histogram, scatter
from ..sheets import Sheet
from .errors import error_of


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
        rows.append([label, moment, estimate(*simulated, ""), figure(predicted, "", 4), error_of(predicted, simulated)])
    title = f"How far Wilkinson's method is really off, from {found.long_run.calls:,} calls"
    return Sheet(title, ["stage", "", "simulated", "theory", "error"], rows)


def _rejected_by(found: MurrayHill, model: str) -> list[str]:
    return [table for table, fit in found.fits[model].items() if fit.distance > fit.limit]


def _whole_tables(found: MurrayHill) -> Sheet:
    tables = list(found.fits[OURS])
    rows = []
    for model, fits in found.fits.items():
        chances = ["rejected" if fit.distance > fit.limit else f"{fit.chance:.2f}" for fit in fits.values()]
        rows.append([model, figure(found.losses[model], "loss", 2), *chances])
    note = f"The share of a model's runs that lie as far off as the printed table. Under {RARE:g} it is rejected."
    header = ["model", "lost", *(table.removeprefix("Table ").removeprefix("Tables ") for table in tables)]
    return Sheet("Each table of the throwdown, as a whole", header, rows if tables else [], note)


def _what_the_data_reject(found: MurrayHill) -> list[str]:
    if not found.fits[OURS]:
        return []
    joint = list(found.fits[OURS])[-1]
    rejected = [model for model in found.fits if joint in _rejected_by(found, model)]
    standing = [
        f"{model} ({figure(found.losses[model], 'loss', 2)} lost)" for model in found.fits if model not in rejected
    ]
    return [
        f"One short run cannot pin the network down. Taken together, {joint} reject these models: "
        f"{'; '.join(rejected) or 'none'}. They leave standing: {'; '.join(standing) or 'none'}."
    ]


def _pictures_of_parcels(runs: dict[str, Array]) -> list[Picture]:
    osts = np.arange(len(OSTS))
    mean, variance = runs["parcels"].mean(axis=0)[:, osts]
    lost = runs["lost"][:, osts]
    reached = runs["reached"][:, osts]
    spread = (100 * lost / np.maximum(reached, 1)).std(axis=0)
    pooled = 100 * (lost.sum(axis=0) / reached.sum(axis=0))
    peakedness = variance / mean
    worst = int(pooled.argmax())
    more_peaked = int((peakedness > peakedness[worst]).sum())
    lost_here = "calls lost at the suburban tandem (%)"
    across = "peakedness of the parcel (variance over mean)"
    return [
        Picture(
            "After Fig. 36: each OST's parcel over all our runs. A bar is the standard deviation of one run of 2.7 "
            "hours, which hides most of the differences, as Wilkinson found.",
            partial(scatter, osts + 1, pooled, ("OST", lost_here), spread=spread),
        ),
        Picture(
            "After Fig. 37, where Wilkinson saw a moderate rise of loss with peakedness. Here the correlation is "
            f"{np.corrcoef(peakedness, pooled)[0, 1]:+.2f}. OST {worst + 1} loses most, though {more_peaked} of the 17 "
            "are more peaked. Calls that have come through the crossbar tandem lose more than those that bypass it, "
            "and which calls bypassed it is our guess.",
            partial(scatter, peakedness, pooled, (across, lost_here), names=[str(number + 1) for number in osts]),
        ),
    ]


def _fig_34(found: MurrayHill) -> Picture:
    result = found.long_run
    (seen,) = rows_where(result.distributions, name="crossbar", measure="overflow", at=0).probability
    mean, variance = (estimate_of(result, "group", "crossbar", m).value for m in ("overflow", "overflow_variance"))
    caption = (
        f"After Fig. 34: the calls that overflow the crossbar tandem. There are none for {figure(seen, 'loss', 2)} of "
        "the time, and there the negative binomial is far too low. That is mostly because the method understates the "
        f"variance: with the run's own moments the law gives {figure(negative_binomial(mean, variance, 0), 'loss', 2)}."
    )
    return Picture(caption, partial(results.calls_present, result, "crossbar", "overflow"))


def _pictures(found: MurrayHill, losses: Array, printed: float, his: float) -> list[Picture]:
    result = found.long_run
    marks = {"1941 throwdown": 100 * printed, "his method": 100 * found.predicted_loss, "as he printed it": 100 * his}
    laws = dict.fromkeys(list(marks)[1:], "equivalent-random")
    among_runs = partial(histogram, 100 * losses, "calls lost in 2.7 hours (%)", marks, laws)
    offered = (
        "The negative binomial is fitted to the equivalent random method's moments, and Poisson's law is too narrow."
    )
    pictures = [
        Picture("The printed loss among our runs of the same length, beside the equivalent random method.", among_runs),
        Picture("The rebuilt network, in place of Fig. 32.", partial(diagrams.routes, result.scenario), height=7),
        Picture(
            f"After Fig. 33: the calls offered to the crossbar tandem. {offered}",
            partial(results.calls_present, result, "crossbar", "offered"),
        ),
        _fig_34(found),
        Picture(
            "After Fig. 35: the calls offered to the suburban tandem, likewise.",
            partial(results.calls_present, result, "suburban", "offered"),
        ),
        *_pictures_of_parcels(found.short_runs),
    ]
    for group in (*OSTS[:2], "crossbar", "suburban"):
        caption = f"After Fig. 41: the load on each trunk of {group}, in the long run and by eq. 33."
        if group == "suburban":
            caption += " Wilkinson saw the last trunks fall below theory, and thought it might be chance. It is not."
        pictures.append(Picture(caption, partial(results.trunk_loads, result, group), height=3))
    return pictures


def murray_hill_section(study: Study) -> Section:
    found: MurrayHill = study.outcome
    losses = found.short_runs["lost"].sum(axis=1) / found.short_runs["calls"].sum(axis=1)
    printed = float(study.data["figures"]["Table XIII: share lost"])
    his = float(study.data["figures"]["Table XIII: share lost, theory"])
    truth = estimate_of(found.long_run, "system", "all", "loss")
    text = [
        f"The 1941 throwdown lost {figure(printed, 'loss')} of its calls. "
        f"Our {len(losses)} runs of the same 2.7 hours lose {figure(losses.mean(), 'loss')}, "
        f"with a standard deviation of {figure(losses.std(ddof=1), 'loss', 2)}, and a long run loses "
        f"{estimate(*truth, 'loss')}. Wilkinson predicted {figure(his, 'loss')}. "
        f"His method, worked on our network without charts, gives {figure(found.predicted_loss, 'loss')}, "
        f"which is off by {error_of(found.predicted_loss, truth)}.",
        *_what_the_data_reject(found),
        "The network is a reconstruction, fitted to the printed theory and to no throwdown figure.",
    ]
    sheets = [_whole_tables(found), _table_viii(study, found), _errors_of_the_method(found)]
    return Section(study.title, text, _pictures(found, losses, printed, his), sheets)
