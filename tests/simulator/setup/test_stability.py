"""Overload with no steady state is refused, or stops the run (rule 8)."""

import pytest
from support import desk_behind_a_pool, one_group

import throwdown
from throwdown import ScenarioError, analysis
from throwdown.simulator.setup.planner import make_plan


@pytest.mark.parametrize(
    "document",
    [
        one_group(10, 10, group={"queue": "unlimited"}),
        one_group(12, 10, retry={"after": "constant 5 s"}),
        one_group(1, 0, group={"queue": 2}),
        one_group(1, 0, retry={"after": "constant 5 s"}, profile={"step": 9, "factors": [1]}),
        one_group(8, 10, group={"queue": "unlimited"}, top={"variation": 0.2}),
        one_group(2.5, 10, retry={"after": "constant 5 s"}, route=[{"group": "a", "trunks": [1, 2]}]),
        one_group(
            9.9, 5, top={"groups": {"a": {"trunks": 5, "queue": "unlimited"}, "b": {"trunks": 5}}}, route=["b", "a"]
        ),
    ],
)
def test_overload_is_refused_beforehand(document):
    with pytest.raises(ScenarioError, match=r"groups\.a: no steady state"):
        make_plan(throwdown.load(document))


@pytest.mark.parametrize("engine", ["fast", "simpy"])
def test_overload_that_the_loads_do_not_show_stops_at_a_backlog(engine, monkeypatch):
    monkeypatch.setattr("throwdown.simulator.basics.limits.ENDLESS_QUEUE", 500)
    document = one_group(
        3, 2, top={"groups": {"a": {"trunks": 2, "queue": "unlimited"}, "b": {"trunks": 5}}}, route=["b", "a"]
    )
    document["traffic"]["crowd"] = {"load": 100, "sources": 1000, "route": ["b"]}
    with pytest.raises(ScenarioError, match=r"groups\.a: no steady state: the run was stopped when over 1,500 calls"):
        throwdown.simulate(document, engine=engine, calls=1e7)


@pytest.mark.parametrize("engine", ["fast", "simpy"])
def test_calls_buried_in_an_overloaded_lifo_queue_do_not_hang_the_run(engine, monkeypatch):
    monkeypatch.setattr("throwdown.simulator.basics.limits.TAIL", 5000)
    with pytest.raises(ScenarioError, match=r"groups\.a: no steady state within reach"):
        throwdown.simulate(
            one_group(10, 5, group={"queue": 100, "discipline": "lifo"}), engine=engine, calls=1e4, warmup=0
        )


@pytest.mark.parametrize("route", [["pool", "desk"], ["desk", "pool"]])
@pytest.mark.parametrize("pool", [19, 21, 22])
def test_a_queue_is_offered_the_overflow_that_other_traffic_causes(pool, route):
    document = desk_behind_a_pool(8, 12, pool)
    document["traffic"]["support"]["route"] = route
    reaching = 8 * analysis.erlang_b(20, pool)
    if reaching < 1:
        assert pool == 22 and make_plan(throwdown.load(document))
    else:
        with pytest.raises(ScenarioError, match=rf"groups\.desk: no steady state: .* need {reaching:.0%}"):
            make_plan(throwdown.load(document))
