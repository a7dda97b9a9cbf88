"""The errors that stop a run whose backlog will not clear (rule 8). Both engines raise them."""

from ..basics import limits
from ..basics.errors import NoSteadyState, ScenarioError, key_path, quoted
from .plan import Plan


def backlog_error(plan: Plan, waiting: list[int], retrying: list[int]) -> ScenarioError:
    """`waiting` counts calls by group, and `retrying` by traffic."""
    most_waiting, most_retrying = plan.backlogs
    if sum(waiting) > most_waiting or not any(retrying):
        group = plan.network.groups[waiting.index(max(waiting))]
        what = f"over {most_waiting:,} calls were waiting" if sum(waiting) > most_waiting else "calls wait for ever"
    else:
        name = plan.network.traffic[retrying.index(max(retrying))]
        group = plan.scenario.traffic[name].groups[-1]
        what = f"a call of {quoted(name)} made {limits.ATTEMPTS:,} attempts"
        if sum(retrying) > most_retrying:
            what = f"over {most_retrying:,} calls were due to retry, most of them of {quoted(name)}"
    return plan.scenario.error(
        key_path("groups", group),
        f"no steady state: the run was stopped when {what}; add trunks, lower the load, "
        "or let calls give up (`patience`, `persistence` or `attempts`)",
        NoSteadyState,
    )


def endless_tail_error(plan: Plan) -> ScenarioError:
    """Counted calls outlast millions of later ones, as at the bottom of an overloaded last-in, first-out queue."""
    groups = plan.scenario.groups
    queues = sorted((name for name in groups if groups[name].queue), key=lambda name: groups[name].discipline != "lifo")
    return plan.scenario.error(
        key_path("groups", queues[0]) if queues else "retry",
        f"no steady state within reach: counted calls were still waiting or retrying over {limits.TAIL:,} calls later; "
        "give them a `patience`, shorten their retries, or lower the load",
        NoSteadyState,
    )
