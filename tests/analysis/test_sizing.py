"""Sizing, and the networks of an engineer's own: reservation, and the user's Python."""

from pathlib import Path

import pytest
from support import assert_near, one_group, row_of, strict_json

import throwdown
from throwdown import ScenarioError, analysis, simulate, size
from throwdown.simulator.model.overrides import changed


def test_bloomsburg(cli):
    printed = strict_json(cli("size bloomsburg --group scranton --loss 0.03 --json").out)
    assert printed["trunks"] == {"scranton": 24}
    found = {row["basis"]: (row["trunks"], row["verdict"]) for row in printed["evidence"]}
    assert found == {
        "chosen": (24, "meets"),
        "one fewer": (23, "misses"),
        "erlang-b": (22, "misses"),
        "equivalent-random": (24, "meets"),
    }
    assert size("bloomsburg", "harrisburg", last_trunk=0.5).trunks == {"harrisburg": 12}


def test_a_hierarchy_is_sized_from_the_bottom_and_written_with_its_comments(cli):
    Path("mine.toml").write_text(cli("show bloomsburg").out)
    trunks = strict_json(
        cli("size mine.toml --last-trunk 0.5 --loss 3% --set run.seed=4 --write sized.toml --json").out
    )["trunks"]
    sized = throwdown.load("sized.toml")
    assert list(trunks)[-2:] == ["harrisburg", "scranton"] and trunks == {
        name: g.trunks for name, g in sized.groups.items()
    }
    assert analysis.trunk_load(15, trunks["shamokin"]) >= 0.5 > analysis.trunk_load(15, trunks["shamokin"] + 1)
    assert "# so that no traffic loses over 3 %" in Path("sized.toml").read_text()
    assert simulate(sized, seed=9).estimates.query("measure == 'loss'").value.max() < 0.03


@pytest.mark.parametrize(
    ("scenario", "target", "trunks"),
    [
        (one_group(10, 1), {"loss": 0.01}, 18),
        (one_group(10, 1), {"loss": analysis.erlang_b(10, 15)}, 15),
        (one_group(10, 99), {"loss": analysis.erlang_b(10, 15) * 0.9999}, 16),
        (one_group(7, 1, 200, {"queue": "unlimited"}, {"run": {"answer_within": 20}}), {"service_level": "80%"}, 10),
        (one_group(11, 1, 150, retry={"after": "exponential 30 s"}), {"blocking": 0.16}, 16),
        (one_group(6, 1, sources=20), {"loss": analysis.engset(6, 8, 20) * 1.2}, 8),
        (one_group(10, 1, 10, profile={"step": 3000, "factors": [0.5, 1]}), {"loss": 0.01, "every_step": True}, 18),
    ],
)
def test_against_the_formulas(scenario, target, trunks):
    assert size(scenario, "a", **target).trunks == {"a": trunks}


def test_a_close_call_is_said_to_be_one():
    scenario = one_group(11, 16, 150, retry={"after": "constant 30 s"})
    level = row_of(simulate(scenario, calls=2e7).estimates, "traffic", "x", "blocking").value
    sizing = size(scenario, "a", blocking=level, budget=2e6)
    assert (
        sizing.trunks == {"a": 17}
        and "whether 16 trunks" in sizing.warnings[0]
        and "too close to call" in sizing.warnings[0]
    )


def test_the_last_trunk_by_simulation_where_the_scenario_is_not_steady():
    sizing = size(one_group(10, 1, 1, profile={"step": 2000, "factors": [0.5, 1]}), "a", last_trunk=0.3)
    loads = (analysis.trunk_load(5, range(1, 20)) + analysis.trunk_load(10, range(1, 20))) / 2
    assert sizing.trunks == {"a": (loads >= 0.3).sum()}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "toll-network --group albany-plains --loss 0.001",
            "groups.albany-plains: no size gives a loss of at most 0.100 %",
        ),
        ("newark --group pitsburgh --loss 0.01", 'did you mean "pittsburgh"'),
        ("newark --group pittsburgh --loss 0", "must be above 0 and below 1"),
        ("molina-constant --blocking 1%", "an unlimited queue turns no call away"),
        ("newark --group pittsburgh", "give a target"),
        ("newark --group pittsburgh --service-level 0.8", "run.answer_within: is needed"),
        ("simple-grading --loss 0.01", "is graded"),
    ],
)
def test_what_cannot_be_sized(cli, line, message):
    assert message in cli(f"size {line}", status=2).err


def test_reservation_cures_the_collapse_of_the_mesh():
    table = throwdown.sweep("mesh", {"groups.*.reserve": [0, 5]}, calls=1e6).query(
        "scope == 'system' and measure == 'loss'"
    )
    collapsed, cured = table.value
    direct = analysis.erlang_b(95, 100)
    assert collapsed > 4 * direct and cured < 1.1 * direct and f"{direct:.1%}" == "4.9%"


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
    reserved = simulate(changed(scenario, {"groups.*.reserve": 2}), calls=3000, replications=2, log=True)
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
