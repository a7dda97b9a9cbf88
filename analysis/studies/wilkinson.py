"""Wilkinson's Tables I to IV, XIV to XVI, XVIII and XIX, and the examples in his text."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.replication import Job
from throwdown.simulator.tallies.entries import OVERFLOWED
from throwdown.simulator.tallies.registers import COUNT
from throwdown.simulator.tallies.tally import Tally

from ..formulas.arrays import Array
from . import wrong_models as wrong
from .paper import CHART, CHART_READING, EXACTLY, Tolerance, within_spread
from .study import Study, Workings
from .working import final_route, joint_overflow, solve, straight_grading, trunks_for

# A figure worked from several readings, or from the difference of two, carries the error of each.
CHAINED_READINGS = Tolerance("chart readings in a chain", 0.5, 2 * CHART)
TANGE_CALLS = 20_000  # offered to the final route


class Wilkinson(NamedTuple):
    exact_overflow: float  # in Table III
    overflow_by_method: float
    gradings: dict[str, float]  # the exact loss of each plan of Table IV


def _table_i(study: Workings) -> None:
    f = study.formulas
    for given, row in zip(study.table("Table I components"), study.table("Table I"), strict=True):
        means, variances = (np.array([float(given[f"{moment} {n}"]) for n in "123"]) for moment in ("mean", "variance"))
        spread = variances.sum()
        laws = {
            "exact": np.sum(f.negative_binomial_cumulants(means, variances), axis=1),
            "fitted": f.negative_binomial_cumulants(means.sum(), spread),
        }
        for law, (third, fourth) in laws.items():
            ours = {"Λ3": third, "Λ4": fourth, "skewness": third / spread**1.5, "kurtosis": 3 + fourth / spread**2}
            study.cells("Table I", row, {f"{law} {name}": value for name, value in ours.items()})


def _table_ii(study: Workings) -> None:
    f = study.formulas
    rows = list(study.table("Table II"))
    for row in rows:
        for common in (1, 2, 3):
            grading = straight_grading(float(row["a"]), 2, 3, 0, common)
            study.cells("Table II", row, {f"true, C = {common}": f.system_loss(grading, "markov")})
            study.cells(
                "Table II", row, {f"ER, C = {common}": f.system_loss(grading, "equivalent-random")}, CHART_READING
            )
    load = solve(lambda a: f.system_loss(straight_grading(a, 2, 3, 0, 1), "markov"), float(rows[3]["true, C = 1"]), 1.0)
    study.figure("Table II: the load of the fourth row", load, EXACTLY)
    mean, variance = f.overflow_moments(1, 3)
    study.figures({"Example 1: overflow mean": mean, "Example 1: overflow variance": variance}, CHART_READING)
    a, s = f.equivalent_random(2 * mean, 2 * variance)
    ours = {"A": a, "S": s, "overflow of the common trunk": f.overflow_moments(a, s + 1)[0]}
    study.figures({f"Example 1: {name}": value for name, value in ours.items()}, CHART_READING)


def _table_iii(study: Workings) -> tuple[float, float]:
    """Returns the overflow of the common group: exactly, and by the method."""
    f = study.formulas
    rows = list(study.table("Table III"))
    loads = [float(row["load"]) for row in rows]
    trunks = [int(row["trunks"]) for row in rows]
    for row, mean, variance in zip(rows, *f.overflow_moments(loads, trunks), strict=True):
        study.cells("Table III", row, {"overflow mean": mean, "overflow variance": variance}, CHART_READING)
    offered = joint_overflow(f, loads, trunks)
    a, s = f.equivalent_random(*offered)
    mean, variance = f.peaked_overflow(*offered, 5)
    ours = {"A′": offered[0], "V′": offered[1], "A": a, "S": s, "overflow mean": mean, "overflow variance": variance}
    ours |= {"share of the common load lost": mean / offered[0], "share of all load lost": mean / sum(loads)}
    study.figures({f"Table III: {name}": value for name, value in ours.items()}, CHART_READING)
    exact = f.system_loss(final_route(list(zip(loads, trunks, strict=True)), 5), "markov") * sum(loads)
    return exact, mean


def _losses(job: Job, tally: Tally) -> Array:
    """[lost, offered] at the last group, for each traffic."""
    counts = tally.parcels[..., COUNT].sum(axis=0)
    last = job.plan.network.parcels_at(job.plan.scenario.traffic["leg-0"].groups[-1])
    return np.array([counts[last, OVERFLOWED], counts[last].sum(axis=1)])


def _gradings(study: Workings) -> Iterator[tuple[dict[str, str], dict[str, Any]]]:
    for row in study.table("Table IV"):
        single, paired = int(row["single"]), int(row["paired"])
        yield row, straight_grading(18 / 4, 4, single, paired, 10 - single - paired)


def _table_iv(study: Workings) -> None:
    for row, grading in _gradings(study):
        study.cells(
            "Table IV", row, {"ER": 100 * study.formulas.system_loss(grading, "equivalent-random")}, CHART_READING
        )


def _neovius(study: Study) -> dict[str, float]:
    """The throwdowns of Table IV. Returns the exact loss of each grading."""
    exact = {}
    for row, grading in _gradings(study):
        guesses = {
            model: 100 * model.system_loss(grading, "markov") for model in (wrong.RANDOM_OVERFLOW, wrong.ONE_TOO_MANY)
        }
        guesses[wrong.FULL_AVAILABILITY] = 100 * study.formulas.erlang_b(18, 22)
        for calls in (262_144, 10_000):
            # SimPy runs shorter samples, whose spread is then scaled to the paper's length.
            length = calls if study.engine == "fast" else 5000
            count = 60 if study.engine == "fast" else 20
            runs = np.sum(study.runs(grading, count, _losses, calls=length * count), axis=2)
            mean, tolerance = within_spread(100 * runs[:, 0] / runs[:, 1])
            scale = (length / calls + 1 / len(runs)) ** 0.5 / (1 + 1 / len(runs)) ** 0.5
            study.cells("Table IV", row, {f"{calls} calls": mean}, tolerance._replace(spread=tolerance.spread * scale))
            for model, guess in guesses.items():
                study.guess(model, study.rows[-1]["item"], guess)
        exact[row["plan"]] = study.formulas.system_loss(grading, "markov")
    return exact


def _ratio(f: wrong.Formulas, load: float, common: int) -> float:
    """R2/R1 where R2 is 0.05, or where the high-usage trunks are fewest if it is never that low."""

    def shares(before: float) -> tuple[float, float]:
        offered = f.overflow_moments(load, before)
        return f.peaked_blocking(*offered, common), f.first_routed_blocking(*offered, common)

    whole, first = shares(solve(lambda before: shares(before)[0], 0.05))
    return whole / first


def _table_xiv(study: Workings) -> None:
    f = study.formulas
    for row in study.table("Table XIV"):
        study.cells("Table XIV", row, {"R2/R1": _ratio(f, float(row["A"]), int(row["C"]))}, CHAINED_READINGS)
    study.figures({f"Section 7.5: R2/R1 where A = C = {n}": _ratio(f, n, n) for n in (10, 30)}, CHAINED_READINGS)


def _table_xv(study: Workings) -> None:
    f = study.formulas
    for row in study.table("Table XV"):
        legs = int(row["g"])
        load = solve(lambda a: f.overflow_moments(a, 8)[0], 2 / legs)
        offered = 4, 2 + legs * f.overflow_moments(load, 8)[1]
        a, s = f.equivalent_random(*offered)
        whole = f.peaked_blocking(*offered, 9)
        first = f.first_routed_blocking(*offered, 9)
        study.cells("Table XV", row, {"V′": offered[1], "A": a, "S": s}, CHART_READING)
        ours = {"R2": whole, "R1": first, "R of overflow": 2 * whole - first, "difference": 2 * (whole - first)}
        study.cells("Table XV", row, ours, CHAINED_READINGS)
        own = 2 * (float(row["R2"]) - float(row["R1"]))
        study.figure(f"Table XV, g = {legs}: difference, from its own R2 and R1", own, printed=row["difference"])
        if legs in (2, 10):
            for name, share in (("R2", f.peaked_blocking), ("R1", f.first_routed_blocking)):
                study.figure(
                    f"Section 8.3: trunks for {name} = 0.02, g = {legs}",
                    trunks_for(share, *offered, 0.02),
                    CHART_READING,
                )


def _tange(study: Study) -> None:
    """The throwdowns of Table XV."""
    for row in study.table("Table XV"):
        legs = int(row["g"])
        load = solve(lambda a: study.formulas.overflow_moments(a, 8)[0], 2 / legs)
        network = final_route([(2, 0), *[(load, 8)] * legs], 9)
        runs = study.runs(network, 100, _losses, duration=(TANGE_CALLS if study.engine == "fast" else 500) * 150 / 4)
        gaps = np.array([run[0, 1:].sum() / run[1, 1:].sum() - run[0, 0] / run[1, 0] for run in runs])
        mean, tolerance = within_spread(gaps)
        study.cells("Table XV", row, {"Tånge's throwdown": mean}, tolerance)
        study.guess(wrong.RANDOM_OVERFLOW, study.rows[-1]["item"], 0)


def _section_8_1(study: Workings) -> None:
    f = study.formulas
    for item, variance in (("R1 = 0.03 at A′ = 12, V′ = 20", 20), ("random traffic", 12)):
        study.figure(
            f"Section 8.1: trunks for {item}", trunks_for(f.first_routed_blocking, 12, variance, 0.03), CHART_READING
        )
    for row in study.table("Section 8.1"):
        mean = float(row["A′"])
        a, s = f.equivalent_random(mean, 0.52)
        over = f.peaked_overflow(mean, 0.52, 4)[0]
        study.cells("Section 8.1", row, {"A": a, "S": s, "overflow": over, "R2": over / mean}, CHAINED_READINGS)


def _table_xvi(study: Workings) -> None:
    f = study.formulas
    for row in study.table("Table XVI"):
        trunks = int(row["x"])
        load = solve(lambda a, x=trunks: f.overflow_moments(a, x)[0], 3)  # type: ignore[misc]
        offered = f.overflow_moments(load, trunks)
        ours = {
            "load": load,
            "lower, true": f.carried_variance(load, trunks),
            "upper, true": f.peaked_carried_variance(*offered, 8),
        }
        study.cells("Table XVI", row, ours)
        ours = {"overflow variance": offered[1], "offered variance": offered[1], "lower, estimated": load - offered[1]}
        ours |= {
            "variance beyond": f.peaked_overflow(*offered, 8)[1],
            "upper, estimated": f.carried_variance_bound(*offered, 8),
        }
        study.cells("Table XVI", row, ours, CHART_READING)


def _appendix_ii(study: Workings) -> None:
    f = study.formulas
    for table in ("Table XVIII", "Table XIX"):
        mean, variance, trunk = 4.5, 4.5, 1
        for row in study.table(table):
            mean, variance = f.peaked_overflow(mean, variance, int(row["trunk"]) - trunk)
            trunk = int(row["trunk"])
            study.cells(
                table,
                row,
                {"mean": mean, "variance": variance, "ratio": variance / mean},
                Tolerance("printed digits, give or take one", 1.5),
            )
    study.figure("Appendix II: share lost", mean / 4.5)


def _section_7_2(study: Workings) -> None:
    f = study.formulas
    items = [item for item in study.data["figures"] if item.startswith("Section 7.2")]
    ours = [*f.overflow_moments(4, 5), *f.overflow_moments_when_busy(4, 5), *f.overflow_moments(9.6, 10)]
    study.figures(dict(zip(items, ours, strict=True)), CHART_READING)


def wilkinson(study: Study) -> Wilkinson:
    models = wrong.RANDOM_OVERFLOW, wrong.CALLS_HELD, wrong.ONE_TOO_MANY
    for part in (_section_7_2, _table_i, _table_ii):
        study.work(part, *models)
    exact, by_method = study.work(_table_iii, *models)
    study.work(_table_iv, *models)
    gradings = _neovius(study)
    study.progress(0.6)
    for part in (_table_xiv, _table_xv):
        study.work(part, *models)
    _tange(study)
    for part in (_section_8_1, _table_xvi, _appendix_ii):
        study.work(part, *models)
    return Wilkinson(exact, by_method, gradings)
