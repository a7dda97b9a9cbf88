"""The rules, worked on paper. Each test scripts its calls, and runs on both engines."""

import numpy as np
import pytest
from support import row_of

import throwdown
from throwdown.simulator.compiled.ticks import NEVER
from throwdown.simulator.setup.calls import CALL

pytestmark = pytest.mark.lowest


@pytest.fixture(params=["simpy", "fast"])
def play(request, monkeypatch):
    """Offers calls written as "traffic@time+holding", over 100 counted seconds."""

    def run(groups, traffic, script, profile=None, **settings):
        def blocks(source, replication, stream):
            plan = source._plan
            calls = [call.replace("@", "+").split("+") for call in script.split()]
            rows = [
                (i, round(float(t) / plan.tick), round(float(h) / plan.tick), plan.network.traffic.index(name))
                for i, (name, t, h) in enumerate(calls)
            ]
            yield np.array([*rows, (0, NEVER, 0, 0)], CALL)

        monkeypatch.setattr("throwdown.simulator.setup.calls.CallSource.blocks", blocks)
        document = {
            "holding": 10,
            "groups": {name: {"trunks": g} if isinstance(g, int) else g for name, g in groups.items()},
            "traffic": {
                name: {"load": 0.01} | ({"route": t} if isinstance(t, list) else t) for name, t in traffic.items()
            },
            "run": {"duration": 100, "warmup": 0, "replications": 1, "scan": 10, **settings},
        }
        if profile:
            document |= {"profile": profile, "run": {"replications": 1, **settings}}
        return throwdown.simulate(document, engine=request.param, log=True)

    return run


def story(result):
    """Each attempt as where it was carried and after what wait, or else how it failed."""

    def tell(row):
        place = f"{row.group.replace(' ', '')}{row.trunk}" if row.outcome == "carried" else row.outcome
        return place + (f"/{row.wait:g}" if row.wait else "")

    return " ".join(map(tell, result.attempts.sort_values(["call", "attempt"]).itertuples()))


def value(result, figure):
    return row_of(result.estimates, *figure.split()).value


def queue(trunks=1, places="unlimited", **more):
    return {"trunks": trunks, "queue": places, **more}


def test_an_attempt_takes_the_lowest_free_trunk_of_its_first_choice_with_room(play):
    assert story(play({"a": 2, "b": 1}, {"x": ["a", "b"]}, "x@0+5 x@1+20 x@2+20 x@3+1 x@6+1")) == "a1 a2 b1 lost a1"


def test_a_grading_is_hunted_in_its_own_order_and_offered_once(play):
    route = [{"group": "a", "trunks": [3, 1]}, {"group": "a", "trunks": [4]}]
    result = play({"a": 4}, {"x": route}, "x@0+9 x@1+9 x@2+9 x@3+9")
    assert story(result) == "a3 a1 a4 lost"
    assert (value(result, "group a blocking"), value(result, "group a offered")) == (1 / 4, 0.36)


def test_a_call_that_ends_frees_its_trunk_for_one_that_starts_then(play):
    assert play({"a": 1}, {"x": ["a"]}, " ".join(f"x@{t / 10}+0.1" for t in range(1000))).lost == 0


def test_a_call_of_no_length_needs_a_trunk_and_holds_it_for_no_time(play):
    assert story(play({"a": 1}, {"x": ["a"]}, "x@1+0 x@1+0 x@1+5 x@1+0")) == "a1 a1 a1 lost"


def test_a_call_waits_at_the_first_queue_with_room_and_for_that_group_alone(play):
    result = play({"a": queue(places=1), "b": queue(places=1)}, {"x": ["a", "b"]}, "x@0+50 x@1+9 x@2+1 x@3+1 x@4+1")
    assert story(result) == "a1 b1 a1/48 b1/7 lost"
    shares = [value(result, f"group {group} {measure}") for group in "ab" for measure in ("delayed", "blocking")]
    assert shares == [1 / 5, 3 / 5, 1 / 4, 2 / 4]


def test_graded_and_tandem_choices_never_queue(play):
    routes = {"x": [{"group": "a", "trunks": [1]}], "y": [["a"]], "z": [{"group": "a", "any": 1}]}
    assert story(play({"a": queue()}, routes, "x@0+9 x@1+1 y@2+1 z@3+1")) == "a1 lost lost lost"


@pytest.mark.parametrize(("discipline", "expected"), [("fifo", "a1 a1/9 a1/13"), ("lifo", "a1 a1/14 a1/8")])
def test_disciplines(play, discipline, expected):
    assert story(play({"a": queue(discipline=discipline)}, {"x": ["a"]}, "x@0+10 x@1+5 x@2+5")) == expected


def test_a_trunk_that_comes_free_beats_patience_and_patience_beats_a_new_call(play):
    traffic = {"x": {"route": ["a"], "patience": "constant 5 s"}}
    result = play({"a": queue(places=1)}, traffic, "x@0+6 x@1+20 x@10+1 x@15+1 x@19+1", answer_within=5)
    assert story(result) == "a1 a1/5 abandoned/5 abandoned/5 lost"
    measures = [
        value(result, f"traffic x {name}")
        for name in ("loss", "blocking", "abandoned", "delayed", "wait", "service_level")
    ]
    assert measures == pytest.approx([3 / 5, 1 / 5, 2 / 5, 3 / 5, 3, 2 / 5])


def test_at_a_tie_waiting_calls_come_first_then_the_oldest_retry_then_new_calls(play):
    graded = [{"group": "a", "trunks": [1, 2, 3]}]
    traffic = {
        "x": ["a"],
        "y": {"route": graded, "retry": {"schedule": [7, 2]}},
        "z": {"route": graded, "retry": {"schedule": [8]}},
        "new": graded,
    }
    result = play({"a": queue(2) | {"trunks": 3}}, traffic, "x@0+10 x@0+10 x@0+10 y@1+9 z@2+9 x@3+9 new@10+1")
    assert story(result) == "a1 a2 a3 retried retried a2 retried a3 a1/7 lost"


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"after": "constant 4 s"}, "a1 retried retried retried a1 retried retried a1"),
        ({"after": "constant 4 s", "attempts": 2}, "a1 retried lost retried lost"),
        ({"after": "constant 4 s", "positions": 1}, "a1 retried retried retried a1 lost"),
        ({"after": "constant 4 s", "persistence": 0}, "a1 lost lost"),
        ({"schedule": [1, 7]}, "a1 retried retried lost retried retried a1"),
    ],
)
def test_retry_rules(play, rule, expected):
    assert story(play({"a": 1}, {"x": {"route": ["a"], "retry": rule}}, "x@0+10 x@1+1 x@2+1")) == expected


def test_a_counted_call_is_followed_past_the_end_while_traffic_goes_on(play):
    traffic = {"x": {"route": ["a"], "retry": {"after": "constant 10 s"}}}
    result = play({"a": 1}, traffic, "x@-5+106 x@99+1 x@102+10", warmup=10)
    assert story(result) == "retried retried a1"
    assert (result.calls, value(result, "traffic x attempts"), value(result, "group a carried")) == (1, 3, 1)


def test_links_in_tandem_are_seized_together_and_a_link_with_room_is_not_offered_a_refused_attempt(play):
    result = play({"a": 2, "b": 1}, {"x": [["a", "b"]], "y": ["a"]}, "x@0+10 x@1+10 y@2+10 x@3+10")
    assert story(result) == "a+b1 lost a2 lost"
    assert (value(result, "group a blocking"), value(result, "group b blocking")) == (1 / 3, 2 / 3)


def test_a_reserve_keeps_trunks_for_first_choice_calls(play):
    groups = {"a": 0, "b": {"trunks": 3, "reserve": 1}}
    assert story(play(groups, {"x": ["a", "b"], "y": ["b"]}, "x@0+9 x@1+9 x@2+9 y@3+9")) == "b1 b2 lost b3"


def test_a_caller_who_talks_waits_or_retries_makes_no_new_call(play):
    traffic = {"x": {"route": ["a"], "sources": 1, "retry": {"schedule": [5]}}, "y": ["a"]}
    assert story(play({"a": 1}, traffic, "y@0+3 x@1+4 x@4+1 x@7+1 x@10+1")) == "a1 retried a1 a1"


def test_switch_counts_and_time_averages(play):
    result = play({"a": queue(places=1)}, {"x": ["a"]}, "x@0+20 x@10+15 x@15+30")
    counts = result.switch_counts[["offered", "carried", "overflow", "waiting"]].head(6).to_numpy().T.tolist()
    assert counts == [[1, 2, 2, 1, 1, 0], [1, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 0], [0, 1, 0, 0, 0, 0]]
    measures = [
        value(result, f"group a {name}")
        for name in ("offered", "carried", "overflow", "waiting", "all_busy", "offered_variance")
    ]
    assert measures == pytest.approx([0.65, 0.35, 0.3, 0.1, 0.35, 1.1 - 0.49])
    waits = result.distributions.query("name == 'x' and measure == 'wait'").set_index("at").probability
    assert (waits[0], waits[9], waits[10]) == (1 / 3, 1 / 3, 0)


FOUR_STEPS = {"step": 10, "factors": [1] * 4}


def test_agents_who_go_finish_their_calls_and_those_who_come_answer_at_once(play):
    result = play({"a": queue([2, 1, 3, 1])}, {"x": ["a"]}, "x@0+14 x@1+12 x@11+30 x@12+1 x@15+9 x@31+1", FOUR_STEPS)
    # The second agent ends a call at 13 and goes. The first is free at 14, two more come at 20, and they go at 30.
    assert story(result) == "a1 a2 a1/3 a2/8 a3/5 a1/13"
    all_busy = result.steps.query("measure == 'all_busy'").value
    assert list(all_busy) == pytest.approx([0.9, 1, 0.1, 1])


def test_an_agent_who_comes_back_while_still_on_a_call_is_not_free(play):
    assert story(play({"a": queue([2, 1, 2, 2])}, {"x": ["a"]}, "x@0+50 x@1+24 x@12+1", FOUR_STEPS)) == "a1 a2 a2/13"


def test_the_highest_priority_is_answered_first_and_no_call_is_interrupted(play):
    traffic = {"x": ["a"], "vip": {"route": ["a"], "priority": 1}}
    script = "x@0+10 x@1+1 x@2+1 vip@3+1 vip@4+1"
    assert story(play({"a": queue()}, traffic, script)) == "a1 a1/11 a1/11 a1/7 a1/7"
    assert story(play({"a": queue(discipline="lifo")}, traffic, script)) == "a1 a1/12 a1/10 a1/8 a1/6"


def test_a_group_helps_once_a_call_has_waited_and_takes_the_longest_wait(play):
    traffic = {"x": ["a", {"group": "b", "after": 5}], "y": ["b"]}
    result = play({"a": queue(), "b": queue()}, traffic, "x@0+50 x@1+10 y@7+1 x@8+1 y@9+1 x@15+1")
    # b is idle, and takes the second call at 6. From 16 it answers y, x and y as they came, and then waits until 20.
    assert story(result) == "a1 b1/5 b1/9 b1/9 b1/9 b1/5"
    assert value(result, "group b carried") == value(result, "group b offered") == pytest.approx(0.14)
    traffic["x"] = {"route": traffic["x"], "priority": 1}
    assert story(play({"a": queue(), "b": queue()}, traffic, "x@0+50 x@1+10 y@7+1 x@8+1")) == "a1 b1/5 b1/10 b1/8"


def test_a_choice_with_after_0_is_hunted_on_arrival_and_never_queued_for(play):
    traffic = {"x": [{"group": "b", "after": 0}, "a"]}
    result = play({"a": queue(), "b": queue()}, traffic, "x@0+5 x@1+50 x@2+1")
    assert story(result) == "b1 a1 b1/3" and value(result, "group b waiting") == 0


def test_choices_that_come_due_together_are_taken_in_the_order_of_the_route(play):
    traffic = {"x": ["a", {"group": "c", "after": 2}, {"group": "b", "after": 2}]}
    assert story(play({"a": queue(0), "b": 1, "c": 1}, traffic, "x@0+9 x@1+9")) == "c1/2 b1/2"


def test_a_caller_who_hangs_up_rings_again_and_counts_once(play):
    retry = {"after": "constant 4 s", "abandoned": 1, "attempts": 3}
    traffic = {"x": {"route": ["a"], "patience": "constant 3 s", "retry": retry}}
    result = play({"a": queue()}, traffic, "x@0+16 x@1+30 x@20+1", answer_within=5)
    assert story(result) == "a1 abandoned/3 abandoned/3 a1/1 abandoned/3 abandoned/3 abandoned/3"
    measures = ("abandoned", "loss", "delayed", "attempts", "blocking", "wait", "answer_wait")
    assert [value(result, f"system all {m}") for m in measures] == pytest.approx(
        [2 / 3, 1 / 3, 2 / 3, 7 / 3, 0, 16 / 3, 3.5]
    )


@pytest.mark.parametrize(
    ("counting", "level"), [("offered", 2 / 5), ("answered", 2 / 3), ("less-short-abandons", 2 / 4)]
)
def test_the_three_ways_of_counting_a_service_level(play, counting, level):
    traffic = {
        "x": ["a"],
        "hasty": {"route": ["a"], "patience": "constant 1 s"},
        "slow": {"route": ["a"], "patience": "constant 6 s"},
    }
    script = "x@0+20 hasty@1+1 slow@2+1 x@3+1 x@19+1"
    result = play({"a": queue()}, traffic, script, answer_within=5, service_level_of=counting)
    assert value(result, "system all service_level") == pytest.approx(level)
    assert value(result, "system all answer_wait") == pytest.approx((17 + 2) / 3)


def test_a_wide_call_takes_all_its_trunks_on_every_link_or_none(play):
    traffic = {"x": ["b"], "wide": {"route": [["a", "b"]], "width": 3}}
    result = play({"a": 3, "b": 4}, traffic, "x@0+5 x@1+20 wide@2+10 wide@6+10 x@7+1 x@16+1")
    assert story(result) == "b1 b2 lost a+b1 lost b1"
    assert list(result.trunks.query("group == 'b'").carried) == pytest.approx([0.16, 0.2, 0.1, 0.1])
    assert value(result, "group b overflow") == pytest.approx((3 * 10 + 1) / 100)


def test_a_choice_leaves_its_own_reserve_free(play):
    traffic = {"x": ["a"], "new": {"route": [{"group": "a", "reserve": 1}], "width": 2}}
    assert story(play({"a": 4}, traffic, "x@0+9 x@1+2 new@2+9 new@4+9 x@5+9")) == "a1 a2 lost a2 a4"
    exempt = {"x": ["b", {"group": "a", "reserve": 0}]}
    assert story(play({"a": {"trunks": 1, "reserve": 1}, "b": 0}, exempt, "x@0+9")) == "a1"
