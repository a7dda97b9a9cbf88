"""Measure: how a file of call records was read, its load through the week, and the trunks that it needs."""

from collections.abc import Iterator
from functools import partial

import throwdown
from throwdown.analysis.planning.measuring.advice import TO_MEASURE_ONE, pattern_for
from throwdown.analysis.planning.measuring.measurement import Measurement
from throwdown.analysis.planning.staffing.forecast import WEEKDAYS
from throwdown.analysis.reports import measurement
from throwdown.analysis.reports.measured_scenario import scenario_text
from throwdown.analysis.reports.plots.records import hours_of_the_week, losses_near_the_target
from throwdown.scenarios import RECORDS
from throwdown.simulator.basics.options import filters_from
from throwdown.simulator.basics.units import show_clock

from . import views
from .form import Form, command_of
from .views import Chart, Download, Series, View

READING = ("start", "date", "duration", "end", "duration_unit", "date_order", "timezone", "file_timezone")


def _week(found: Measurement) -> Chart:
    labels = [f"{day} {hour:02}:00" for day in WEEKDAYS for hour in range(24)]
    series = [Series("load", "area", hours_of_the_week(found))]
    ticks = {24 * place + 12: day for place, day in enumerate(WEEKDAYS)}
    return Chart(measurement.THE_WEEK, "", list(range(len(labels))), "erlangs", series, labels, ticks)


def _day(found: Measurement) -> Chart:
    profile = found.profile
    labels = [show_clock(start) for start in profile.start]
    series = [
        Series("mean, with the least and greatest day", "steps", profile.load, profile.low, profile.high),
        Series(f"the busy hour, from {found.busy_hour_start}", "level", found.busy_hour_load),
    ]
    ticks = {place: labels[place] for place in range(0, len(labels), 24)}
    return Chart("The load through the day", "", list(range(len(labels))), "erlangs", series, labels, ticks)


def _losses(found: Measurement) -> Chart:
    losses = losses_near_the_target(found).dropna(how="all")
    series = [Series(measurement.WAYS[way], "line", losses[way]) for way in losses]
    series.append(Series("target", "target", found.loss))
    return Chart("The loss on each number of trunks", "trunks", list(losses.index), "loss", series, log="y")


def measure(form: Form) -> Iterator[View]:
    files = form.files or [RECORDS.name]
    trunk, where = [*form.texts("picked"), *form.texts("trunk")], form.texts("where")
    options = {**form.given(*READING, "by"), "loss": form.needed("loss"), **form.given("trunks")}
    form.begin("Reading the calls")
    found = throwdown.measure(files, trunk=trunk, where=filters_from(where), **options)
    command = command_of(["measure", *files], {"trunk": trunk, "where": where, **options})
    names = [own["trunk"] for own in found.trunks_seen]
    example = [] if form.files else [Download("Example records", RECORDS.name, RECORDS.read_bytes)]
    yield View(
        finding=[measurement.finding(found)],
        warnings=found.warnings,
        notes=[note for note in found.notes if not note.startswith(TO_MEASURE_ONE)],
        charts=[_week(found), _day(found), _losses(found)],
        sheets=measurement.sheets(found),
        command=command,
        downloads=[
            views.report("measurement", measurement.report, found, command),
            views.table("week", found.week),
            views.table("losses", found.losses, "Table of losses"),
            Download("Scenario", "measured.toml", partial(scenario_text, found)),
            *example,
        ],
        details={
            "trunks": [own | {"pattern": pattern_for(own["trunk"], names)} for own in found.trunks_seen],
            "needs": "" if form.files else RECORDS.name,
        },
    )
