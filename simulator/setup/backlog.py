"""The errors that stop a run whose backlog will not clear (rule 8). Both engines raise them."""

from ..basics import limits
from ..basics.errors import NoSteadyState, ScenarioError, key_path, quoted
from .plan import Plan
from .stability import no_steady_state


def backlog_error(plan: Plan, waiting: list[int], retrying: list[int]) -> ScenarioError:
    """`waiting` counts calls by group, and `retrying` by traffic."""
    longest_queue = plan.network.groups[waiting.index(max(waiting))]
    traffic = plan.network.traffic[retrying.index(max(retrying))]
    end_of_route = plan.scenario.traffic[traffic].groups[-1]
    if sum(waiting) > plan.most_waiting:
        group = longest_queue
        what = f"over {plan.most_waiting:,} calls were waiting"
    elif not any(retrying):
        group, what = longest_queue, "calls wait for ever"
        if plan.scenario.groups[group].by_step:
            what += ", as the last step has no trunks and its number stays until all calls are done"
    elif sum(retrying) > plan.most_retrying:
        group = end_of_route
        what = f"over {plan.most_retrying:,} calls were due to retry, most of them of {quoted(traffic)}"
    else:
        group = end_of_route
        what = f"a call of {quoted(traffic)} made {limits.ATTEMPTS:,} attempts"
    return no_steady_state(plan.scenario, group, f"the run was stopped when {what}")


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
