"""What the report of one run shows."""

from functools import partial

from throwdown.simulator.results.result import Result

from .pages import Picture, Section
from .plots import diagrams, results
from .summary import Summary, final_group, group_measure, service_measures


def run_section(result: Result, summary: Summary, warnings: list[str]) -> Section:
    scenario, final = result.scenario, final_group(result.scenario)
    service = service_measures(scenario, list(scenario.traffic))[0]
    pictures = [
        Picture("Each traffic's service, with its 95 % interval.", partial(results.against_theory, result, service)),
        Picture(
            "Each group, likewise.", partial(results.against_theory, result, group_measure(scenario, final), "group")
        ),
    ]
    if len(result.steps):
        pictures.append(Picture("The load in each step.", partial(results.day, result, "offered")))
        pictures.append(Picture("The service in each step.", partial(results.day, result, service)))
    if (result.distributions.measure == "wait").any():
        pictures.append(Picture("How long calls wait.", partial(results.waits, result)))
    pictures += [
        Picture("How many calls are offered at once.", partial(results.calls_present, result)),
        Picture("The load on each trunk.", partial(results.trunk_loads, result)),
        Picture("The first switch counts.", partial(results.switch_counts, result)),
    ]
    graded = [choice.group for traffic in scenario.traffic.values() for choice in traffic.route if choice.trunks]
    if len(scenario.groups) > 1:
        pictures.append(
            Picture("The routes.", partial(diagrams.routes, scenario), 7 if len(scenario.groups) > 14 else 3.8)
        )
    if graded:
        pictures.append(Picture("The grading.", partial(diagrams.routes, scenario, graded[0])))
    text = [*filter(None, [scenario.description]), f"{result.describe()}.", *(f"Warning: {line}" for line in warnings)]
    return Section(
        "", text, pictures if result.calls else [], [summary.service(), summary.groups()], [summary.everything()]
    )
