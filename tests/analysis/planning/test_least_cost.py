"""`size --least-cost`, against exhaustive search over exact losses, and cases worked on paper."""

from pathlib import Path

import networks
import pytest
from support import one_group, strict_json

import throwdown
from throwdown.analysis import erlang_b, erlang_b_trunks, service_level
from throwdown.analysis.planning.sizing.judging import Judge
from throwdown.simulator.model.loading import load_with


def assert_cheapest(scenario, loss, sizing):
    worst, cost = networks.exactly(scenario, sizing.trunks)
    assert worst <= loss and sizing.cost == pytest.approx(cost, rel=0.01)
    assert cost <= 1.01 * networks.cheapest(scenario, loss, cost)


@pytest.mark.parametrize("shape", networks.SHAPES)
def test_against_exhaustive_search(shape):
    scenario, loss = networks.small_network(shape, 1)
    assert_cheapest(scenario, loss, throwdown.size(scenario, loss=loss, least_cost=True, calls=300_000))


def test_simulation_alone_finds_the_same(monkeypatch):
    monkeypatch.setattr(Judge, "_exactly", lambda self, sizes: None)
    scenario, loss = networks.small_network("overflow", 2)
    assert_cheapest(scenario, loss, throwdown.size(scenario, loss=loss, least_cost=True))


def two_groups(direct, other, load=10, **top):
    groups = {"direct": {"trunks": 12, **direct}, "other": {"trunks": 12, **other}}
    return {"holding": 180, "groups": groups, "traffic": {"x": {"load": load, "route": ["direct", "other"]}}, **top}


def test_fixed_channels_are_bought_while_the_last_saves_its_cost_in_metered_calls():
    sizing = throwdown.size(two_groups({"cost": 15}, {"cost_per_erlang": 50}), loss=0.01, least_cost=True)
    costs = {n: 15 * n + 50 * 10 * (erlang_b(10, n) - erlang_b(10, 18)) for n in range(19)}
    best = min(costs, key=costs.get)
    assert sizing.trunks == {"direct": best, "other": 18 - best} and sizing.cost == pytest.approx(costs[best], rel=0.01)


@pytest.mark.parametrize(
    "change", [{"traffic.x.sources": 12}, {"variation": 0.1}, {"retry": {"after": "exponential 30 s"}}]
)
def test_a_metered_group_where_the_theory_is_far_out(change):
    scenario = load_with(two_groups({"cost": 15}, {"cost_per_erlang": 50}), change)
    sizing = throwdown.size(scenario, blocking=0.02, least_cost=True, calls=100_000, budget=1_000_000)
    assert sizing.designs.verdict[0] == "meets" and 10 <= sizing.trunks["direct"] <= 14


def test_a_design_with_no_steady_state_is_passed_over():
    scenario = two_groups({"cost": 20}, {"cost": 2, "cost_per_erlang": 40, "queue": "unlimited"}, load=8)
    sizing = throwdown.size(scenario, service_level="80/20", least_cost=True, calls=100_000, budget=1_000_000)
    assert sizing.designs.verdict[0] == "meets" and sizing.trunks["other"]


def test_a_dear_direct_route_gets_no_trunks_and_the_comparisons_are_right():
    sizing = throwdown.size(two_groups({"cost": 30}, {"cost": 10}), loss=0.01, least_cost=True)
    assert sizing.trunks == {"direct": 0, "other": 18}
    designs = sizing.designs.set_index("design")
    assert dict(designs.cost) == {"least cost": 180, "today": 480, "direct routes": 540}
    assert designs.overload_value["least cost"] == pytest.approx(erlang_b(11, 18), rel=0.08)
    curve = sizing.curve.query("design == 'least cost'")
    assert list(curve.cost) == pytest.approx([10 * erlang_b_trunks(10, target) for target in curve.target], rel=1e-3)


def test_offices_whose_busy_hours_differ_share_trunks():
    traffic = {
        name: {"load": 10, "route": [name, "shared"], "profile": {"step": "4 h", "factors": factors}}
        for name, factors in {"east": [1, 0], "west": [0, 1]}.items()
    }
    groups = {name: {"trunks": 18, "cost": cost} for name, cost in {"east": 10, "west": 10, "shared": 15}.items()}
    scenario = {"holding": 60, "groups": groups, "traffic": traffic}
    sizing = throwdown.size(scenario, loss=0.01, least_cost=True, every_step=True)
    assert sizing.trunks == {"east": 0, "west": 0, "shared": 18}


def test_agents_with_a_queue():
    scenario = one_group(10, 20, 180, {"queue": "unlimited", "cost": 7})
    agents = next(count for count in range(11, 30) if service_level(10, count, 20 / 180) >= 0.8)
    sizing = throwdown.size(scenario, service_level="80/20", least_cost=True)
    assert (sizing.trunks, sizing.cost) == ({"a": agents}, 7 * agents)


def test_plain_sizing_buys_whole_modules():
    sizing = throwdown.size(one_group(30, 1, group={"module": "PRI", "cost": 2}), loss=0.01)
    assert (sizing.trunks, sizing.cost, list(sizing.evidence.trunks[:2])) == ({"a": 46}, 92, [46, 23])


def test_what_cannot_be_designed_is_refused():
    with pytest.raises(throwdown.ScenarioError, match=r"groups\.other: has no `cost`"):
        throwdown.size(two_groups({"cost": 1}, {}), loss=0.01, least_cost=True)
    tandem = load_with(two_groups({"cost": 1}, {}), {"traffic.x.route": [["direct", "other"]]})
    with pytest.raises(throwdown.ScenarioError, match="no size gives a loss"):
        throwdown.size(tandem, "direct", loss=0.01, least_cost=True)
    with pytest.raises(throwdown.ScenarioError, match="needs a target"):
        throwdown.size(tandem, least_cost=True)


@pytest.mark.lowest
def test_the_command(cli):
    line = "size loss-group --set 'groups.*.cost=3' --least-cost --loss P.01 --calls 1e5 --write w.toml --report r.html"
    found = strict_json(cli(f"{line} --json").out)
    (trunks,) = found["trunks"].values()
    assert found["cost"] == 3 * trunks and [group.trunks for group in throwdown.load("w.toml").groups.values()] == [
        trunks
    ]
    assert "with 10 % more load" in cli(line).out and "<img" in Path("r.html").read_text()
