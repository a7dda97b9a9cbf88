"""The 1941 throwdown: hundreds of runs of its own length, under our model and wrong ones, and one long run."""

import tomllib
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.model.loading import load, load_with
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.result import Result

from ..formulas.arrays import Array
from ..theory.averaging import over_traffic
from ..theory.methods.overflow import equivalent_random
from ..theory.methods.stage import AS_PUBLISHED
from ..theory.system import systems_of
from . import wrong_models as wrong
from .paper import CHART, CHART_READING, EXACTLY, Tolerance, within_spread
from .reconstruction import murray_hill_text
from .short_runs import LENGTH, OSTS, short_runs
from .study import Study, Workings
from .whole_tables import Fit, fit_of
from .working import Estimate, estimate_of

RUNS = 300
OURS = "our reconstruction"
_RUNS_OF_WRONG_NETWORKS = 200
_FEWEST_RUNS_FOR_A_TABLE = 100
_STAGES = [(OSTS, "offered"), (OSTS, "overflow")]
_STAGES += [([tandem], measure) for tandem in ("crossbar", "suburban") for measure in ("offered", "overflow")]
_REBUILT = Tolerance("chart readings in a chain, on a rebuilt network", 0.5, 2 * CHART)
# The figures of each table that are tested together. Shares are left out, as they follow from the others.
_TABLES = {
    "Table V": ["Table V, *: throwdown *"],
    **{f"Table {name}": [f"Table {name}, *"] for name in ("VII", "VIII", "IX", "X", "XI")},
    "Table XII": ["Table XII, *", "Table XII: calls *"],
    "Table XIII": ["Table XIII: calls offered", "Table XII: calls overflowing"],
}
_TABLES["Tables VII and IX to XIII"] = [
    cells for name, own in _TABLES.items() if name not in ("Table V", "Table VIII") for cells in own
]

Theory = dict[tuple[str, str], float]  # by name and measure


class Stage(NamedTuple):
    """The mean or the variance of the load at one stage, in the long run and in theory."""

    name: str
    moment: str
    simulated: Estimate
    predicted: float


class MurrayHill(NamedTuple):
    short_runs: dict[str, Array]
    long_run: Result
    stages: list[Stage]
    predicted_loss: float  # by Wilkinson's method, on our reconstruction
    losses: dict[str, float]  # by model
    fits: dict[str, dict[str, Fit]]  # by model and table


class _Cell(NamedTuple):
    printed: str
    samples: Array


def _cells(study: Workings, runs: dict[str, Array]) -> dict[str, _Cell]:
    """Each figure of the throwdown, by its item."""
    cells = {}
    for index, row in enumerate(study.table("Table V")):
        for moment, column in enumerate(("throwdown mean", "throwdown variance")):
            cells[f"Table V, OST = {row['OST']}: {column}"] = _Cell(row[column], runs["rested"][:, moment, index])
        cells[f"Table V, OST = {row['OST']}: calls"] = _Cell(row["calls"], runs["calls"][:, index])
    for index, row in enumerate(study.table("stages")):
        for moment, column in enumerate(("throwdown mean", "throwdown variance")):
            if row[column] != "-":
                cells[f"{row['stage']}: {column}"] = _Cell(row[column], runs["stages"][:, index, moment])
    calls, reached, lost = (runs[key].sum(axis=1) for key in ("calls", "reached", "lost"))
    totals = {
        "Table XII: share of load overflowing": runs["stages"][:, 5, 0] / runs["stages"][:, 4, 0],
        "Table XII: calls offered": reached,
        "Table XII: calls overflowing": lost,
        "Table XII: share of calls overflowing": lost / reached,
        "Table XIII: calls offered": calls,
        "Table XIII: share lost": lost / calls,
    }
    return cells | {item: _Cell(study.data["figures"][item], samples) for item, samples in totals.items()}


def _whole_tables(study: Workings, cells: dict[str, _Cell]) -> dict[str, Fit]:
    fits = {}
    for table, patterns in _TABLES.items():
        own = [cell for item, cell in cells.items() if any(fnmatchcase(item, pattern) for pattern in patterns)]
        if len(own[0].samples) >= _FEWEST_RUNS_FOR_A_TABLE:
            fit = fits[table] = fit_of(
                np.array([float(cell.printed) for cell in own]), np.array([cell.samples for cell in own]).T
            )
            tolerance = Tolerance("the distance of 99 runs in 100", 0, reach=fit.limit)
            study.figure(f"{table} as a whole: distance from our runs", fit.distance, tolerance, printed="0")
    return fits


def _throwdown_rows(study: Workings, runs: dict[str, Array]) -> dict[str, Fit]:
    cells = _cells(study, runs)
    for item, cell in cells.items():
        study.figure(item, *within_spread(cell.samples), printed=cell.printed)
    return _whole_tables(study, cells)


def _theory(scenario: Scenario, rule: str = AS_PUBLISHED) -> Theory:
    """By Wilkinson's own rule for a share of an overflow, as his figures are to come out."""
    loads = {name: traffic.erlangs for name, traffic in scenario.traffic.items()}
    systems = systems_of(scenario, loads, "estimates", states=0)
    found = [("", row) for system in systems for row in equivalent_random(system, rule)]
    found += over_traffic(found, list(loads))
    return {(row.name, row.measure): float(row.value) for _, row in found if row.scope != "traffic"}


def _moments(theory: Theory, groups: list[str], measure: str) -> list[float]:
    return [sum(theory[group, measure + suffix] for group in groups) for suffix in ("", "_variance")]


def _theory_rows(study: Workings, scenario: Scenario, theory: Theory) -> None:
    study.figure("erlangs in all", sum(traffic.erlangs for traffic in scenario.traffic.values()))
    study.figure("trunks in all", sum(group.trunks for group in scenario.groups.values()), EXACTLY)
    study.figure("direct groups", len(scenario.groups) - len(OSTS) - 2, EXACTLY)
    places = [("Table V", row, [ost], "overflow") for row, ost in zip(study.table("Table V"), OSTS, strict=True)]
    places += [("", row, *stage) for row, stage in zip(study.table("stages"), _STAGES, strict=True)]
    for table, row, groups, measure in places:
        mean, variance = _moments(theory, groups, measure)
        study.cells(table, row, {"theory mean": mean, "theory variance": variance}, _REBUILT)
    study.figure("Table XII: share of load overflowing, theory", theory["suburban", "blocking"], _REBUILT)
    study.figure("Table XIII: share lost, theory", theory["all", "loss"], _REBUILT)


def _from_his_own_inputs(study: Workings) -> None:
    """The two tandems, worked from what he prints as offered to them. These owe nothing to the reconstruction."""
    stages = list(study.table("stages"))
    for offered, passed_on, trunks, source in ((stages[2], stages[3], 22, "IX"), (stages[4], stages[5], 17, "XI")):
        moments = study.formulas.peaked_overflow(
            float(offered["theory mean"]), float(offered["theory variance"]), trunks
        )
        for moment, ours in zip(("mean", "variance"), moments, strict=True):
            if (printed := passed_on[f"theory {moment}"]) != "-":
                study.figure(f"{passed_on['stage']}: {moment}, from his Table {source}", ours, CHART_READING, printed)


def _as_erlang_b_expects(scenario: Scenario, theory: Theory, runs: dict[str, Array]) -> dict[str, Array]:
    """Our runs, scaled to the means that Erlang B gives. Having no calls of its own, it is lent our relative spread."""
    calls_an_erlang = LENGTH / scenario.mean_holding
    wanted: dict[str, Any] = {
        "rested": np.transpose([_moments(theory, [ost], "overflow") for ost in OSTS]),
        "stages": np.array([_moments(theory, *stage) for stage in _STAGES]),
    }
    scaled = {key: runs[key] * means / runs[key].mean(axis=0) for key, means in wanted.items()}
    for key, measure in {"reached": "offered", "lost": "overflow"}.items():
        scaled[key] = runs[key] * theory["suburban", measure] * calls_an_erlang / runs[key].sum(axis=1).mean()
    return runs | scaled


def _wrong_networks(scenario: Scenario) -> dict[str, Scenario]:
    return {
        "equal legs": load(tomllib.loads(murray_hill_text(steepest=0))),
        "constant holding times": load_with(scenario, {"holding": f"constant {scenario.mean_holding:.6g} s"}),
        "no call bypasses the crossbar tandem": load(tomllib.loads(murray_hill_text(bypass=0))),
    }


def _stages(study: Study, result: Result, theory: Theory) -> Iterator[Stage]:
    for row, (groups, measure) in zip(study.table("stages"), _STAGES, strict=True):
        _, stage = row["stage"].split(", ")
        for moment, name in (("mean", measure), ("variance", f"{measure}_variance")):
            values, lows, highs = np.array([estimate_of(result, "group", group, name) for group in groups]).T
            value = values.sum()
            half = np.hypot.reduce(highs - lows) / 2  # the OSTs are independent
            predicted = sum(theory[group, name] for group in groups)
            yield Stage(stage, moment, Estimate(value, value - half, value + half), predicted)


def _share_lost(runs: dict[str, Array]) -> float:
    return float(runs["lost"].sum() / runs["calls"].sum())


def murray_hill(study: Study) -> MurrayHill:
    scenario = load("murray-hill")
    theory = _theory(scenario)
    _theory_rows(study, scenario, theory)
    study.work(_from_his_own_inputs, wrong.RANDOM_OVERFLOW, wrong.ONE_TOO_MANY)
    runs = short_runs(study, scenario, RUNS)
    fits = {OURS: _throwdown_rows(study, runs)}
    losses = {OURS: _share_lost(runs)}
    study.progress(0.25)

    model = wrong.RANDOM_OVERFLOW
    by_erlang_b = _theory(scenario, "erlang-b")
    _theory_rows(study.under(model), scenario, by_erlang_b)
    expected = _as_erlang_b_expects(scenario, by_erlang_b, runs)
    cells = _cells(study, expected)
    for item, cell in cells.items():
        study.guess(model, item, cell.samples.mean())
    fits[model.name] = _whole_tables(study.under(model), cells)
    losses[model.name] = by_erlang_b["all", "loss"]

    for done, (name, network) in enumerate(_wrong_networks(scenario).items(), 1):
        workings = study.under(wrong.Formulas(name))
        _theory_rows(workings, network, _theory(network))
        own = short_runs(study, network, _RUNS_OF_WRONG_NETWORKS if study.engine == "fast" else 4)
        fits[name] = _throwdown_rows(workings, own)
        losses[name] = _share_lost(own)
        study.progress(0.25 + 0.18 * done)
    result = study.simulate(scenario, 4e7)
    return MurrayHill(runs, result, list(_stages(study, result, theory)), theory["all", "loss"], losses, fits)
