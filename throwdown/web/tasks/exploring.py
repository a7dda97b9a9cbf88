"""Explore a network: its routes, its figures as they settle, its sizing, and its calls one by one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import throwdown
from throwdown.analysis.experiments.lengths import shorter_runs
from throwdown.analysis.planning.sizing.target import with_trunks
from throwdown.analysis.reports import film
from throwdown.analysis.reports.account import Account
from throwdown.analysis.reports.focus import leading_figures, service_measures
from throwdown.analysis.reports.pages import Picture, image_of
from throwdown.analysis.reports.plots.diagrams import routes
from throwdown.simulator.basics.errors import key_path
from throwdown.simulator.model.loading import load_with, with_run
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.result import Result

from . import runs, views
from .form import Form, amount_and_unit, command_of
from .networks import CHANGED, EDITABLE, Network, network_of
from .views import View

_MOST_FIELDS = 300  # groups, or traffics
_TARGETS = ("loss", "blocking", "service_level", "wait")


def routes_of(scenario: Scenario) -> str:
    return image_of(Picture("", partial(routes, scenario), 7 if len(scenario.groups) > 14 else 3.8))


def _field(table: str, name: str, written: object) -> dict[str, str]:
    """A load such as "450 calls/h" keeps its unit beside its field, so that 500 there is not taken for erlangs."""
    value, unit = amount_and_unit(str(written)) if table == "traffic" else (str(written), "")
    return {"name": name, "value": value, "unit": unit, "key": key_path(table, name, EDITABLE[table])}


def _fields(scenario: Scenario, table: str) -> list[dict[str, str]]:
    written = islice(scenario.to_dict()[table].items(), _MOST_FIELDS)
    return [_field(table, name, keys[EDITABLE[table]]) for name, keys in written if EDITABLE[table] in keys]


def outline(form: Form) -> Iterator[View]:
    """What can be changed."""
    scenario = network_of(form).written
    measures = service_measures(scenario, list(scenario.traffic))
    within = scenario.run.answer_within
    yield View(
        details={
            "title": scenario.title or scenario.source,
            "description": scenario.description,
            "fields": {table: _fields(scenario, table) for table in EDITABLE},
            "counts": {"groups": len(scenario.groups), "traffic": len(scenario.traffic)},
            "target": next((own for own in ("service_level", *_TARGETS) if own in measures), "loss"),
            "answer_within": "" if within is None else f"{within:g} s",
            "has_costs": any(group.cost or group.cost_per_erlang for group in scenario.groups.values()),
            "has_profile": bool(scenario.step_edges()),
        }
    )


def draw_routes(form: Form) -> Iterator[View]:
    yield View(details={"routes": routes_of(network_of(form).written)})


def _command(name: str, network: Network, options: dict[str, Any], settings: tuple[str, ...] = ()) -> str:
    return command_of([name, network.source], {"set": [*network.settings, *settings], **options})


def explore(form: Form) -> Iterator[View]:
    """Longer and longer runs, of which the last is the scenario's own. The first is shown before theory is worked."""
    network = network_of(form)
    scenario, options = network.to_run, form.given("calls", "seed", "precision")
    if "precision" in options:
        options |= form.given("budget")
    form.begin("Simulating")
    lengths = shorter_runs(with_run(scenario, calls=options.get("calls"), seed=options.get("seed")))
    saved = runs.scenario_file(network.written, CHANGED)
    needs = CHANGED if network.source == CHANGED else ""
    results: list[Result] = []
    predictions = None
    for own in [*(form.given("seed") | {"calls": calls} for calls in lengths), options]:
        is_last = own is options
        progress = form.begin("Simulating the whole run" if is_last else f"Simulating {own['calls']:,} calls")
        results.append(result := throwdown.simulate(scenario, progress=progress, **own))
        details = {"is_early": not is_last, "needs": needs}
        if predictions is None:
            first = Account(result, throwdown.predict(scenario, methods=()))
            charts = [runs.settling(key, results, None) for key in leading_figures(result)]
            yield View(first.finding()[:1], result.warnings, charts=charts, details={"is_early": True})
            form.begin("Working out the theory")
            predictions = throwdown.predict(result.scenario)
        account = Account(result, predictions)
        view = runs.of_run(account, predictions, network.written, _command("run", network, own))
        charts = [runs.settling(key, results, account.summary) for key in leading_figures(result)]
        yield replace(view, charts=charts, downloads=[*view.downloads, saved], details=details)


def size(form: Form) -> Iterator[View]:
    network = network_of(form)
    measure = form.choice("target", _TARGETS)
    options: dict[str, Any] = {measure: form.needed(measure)}
    if measure == "service_level":
        options[measure] += f"/{form.needed('answer_within')}"
    options |= form.given("group", "seed", "budget")
    options |= {name: True for name in ("least_cost", "every_step") if form.texts(name)}
    found = throwdown.size(network.to_run, progress=form.begin("Sizing"), **options)
    written = with_trunks(network.written, found.trunks)
    if measure == "service_level":
        written = with_run(written, answer_within=form.text("answer_within"))
    yield runs.of_sizing(network.written, found, _command("size", network, options), written)


def watch(form: Form) -> Iterator[View]:
    network = network_of(form)
    settings = film.settings_for(network.to_run)
    scenario, options = load_with(network.to_run, settings), form.given("seed")
    result = throwdown.simulate(scenario, log=True, progress=form.begin("Simulating"), **options)
    typed = tuple(f"{key}={value}" for key, value in settings.items())
    yield View(
        command=_command("run", network, {**options, "out": "watched", "log": True}, typed),
        downloads=[views.table("attempts", result.attempts)],
        details={
            "groups": [[name, group.trunks] for name, group in scenario.groups.items()],
            "hunts": [[name, film.hunt_of(scenario, name)] for name in scenario.traffic],
            "scenes": film.scenes(result),
        },
    )
