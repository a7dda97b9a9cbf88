"""Users' own Python: routing functions, and processes that take trunks out of service."""

import pytest
from support import assert_near, one_group

import throwdown
from throwdown import ScenarioError, analysis, simulate
from throwdown.simulator.model.loading import load_with


def test_trunks_taken_out_of_service_are_a_smaller_group_and_time_is_in_seconds():
    seen = []

    def outage(env, groups):
        groups["a"].take_out(3)
        yield env.timeout(50.5)
        seen.append((env.now, groups["a"].free <= 5))

    result = simulate(one_group(4, 8, 1), calls=60_000, processes=[outage])
    assert result.engine == "simpy" and set(seen) == {(50.5, True)}
    assert_near(result, "traffic x loss", analysis.erlang_b(4, 5), resolution=0.1)
    assert_near(result, "group a all_busy", analysis.erlang_b(4, 5), resolution=0.1)
    assert "disagrees" not in set(throwdown.compare(result).verdict)


def test_restored_trunks_serve_the_queue_at_once():
    def outage(env, groups):
        groups["a"].take_out(9)
        yield env.timeout(100)
        groups["a"].restore()

    log = simulate(one_group(0.05, 9, 1, {"queue": 9}), duration=200, warmup=0, log=True, processes=[outage]).attempts
    early = log[(log.time < 100) & (log.outcome == "carried")]
    assert len(early) > 50 and list(early.time + early.wait) == pytest.approx([100] * len(early))


def test_a_routing_function_can_do_what_a_reserve_does():
    def keep_two(attempt, groups):
        return [name for name in attempt.route if name == attempt.route[0] or groups[name].free > 2]

    scenario = throwdown.load("bloomsburg")
    steered = simulate(scenario, calls=3000, replications=2, log=True, routing=keep_two)
    reserved = simulate(load_with(scenario, {"groups.*.reserve": 2}), calls=3000, replications=2, log=True)
    assert steered.attempts.equals(reserved.attempts)
    with pytest.raises(ScenarioError, match="the fast engine cannot run"):
        simulate(scenario, engine="fast", routing=keep_two)
    with pytest.raises(ScenarioError, match="is not on the route"):
        simulate(scenario, routing=lambda attempt, groups: ["nowhere"])


def test_trunks_that_never_come_back_to_waiting_calls_are_an_error():
    def outage(env, groups):
        groups["a"].take_out(2)
        yield env.timeout(1)

    with pytest.raises(ScenarioError, match='calls wait for ever at "a"'):
        simulate(one_group(1, 2, group={"queue": 5}), calls=500, processes=[outage])
