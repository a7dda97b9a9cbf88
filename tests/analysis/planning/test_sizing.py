"""Sizing for a target, and by the load on the last trunk."""

from pathlib import Path

import pytest
from support import desk_behind_a_pool, one_group, predicted, row_of, split_overflow, strict_json

import throwdown
from throwdown import analysis, simulate, size
from throwdown.analysis.planning.sizing import hierarchy
from throwdown.simulator.model.loading import load_with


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
        (one_group(7, 1, 200, {"queue": "unlimited"}), {"wait": 15}, 10),
        (one_group(7, 1, 200, {"queue": "unlimited"}), {"wait": "14 s"}, 11),
        (one_group(7, 1, "constant 200 s", {"queue": "unlimited"}), {"wait": "T-10"}, 10),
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
        ("newark --group pittsburgh --wait 15s", "none of its calls can wait"),
        ("molina-constant --wait 0", "wait: must be longer than 0 s"),
        ("newark --group pittsburgh --service-level 0.8", "run.answer_within: is needed"),
        ("simple-grading --loss 0.01", "is graded"),
    ],
)
def test_what_cannot_be_sized(cli, line, message):
    assert message in cli(f"size {line}", status=2).err


def exact_losses(scenario, trunks):
    sized = load_with(scenario, {f"groups.{name}.trunks": count for name, count in trunks.items()})
    table = throwdown.predict(sized, methods=["markov", "product-form"])
    return table.query("scope == 'traffic' and measure == 'loss'").groupby("name").predicted.first()


def network(**routes):
    traffic = {name: {"load": load, "route": route} for name, (load, route) in routes.items()}
    return {"holding": "3 min", "groups": {"east": {"trunks": 1}, "west": {"trunks": 1}}, "traffic": traffic}


@pytest.mark.parametrize(
    "scenario",
    [
        network(local=(3, ["east"]), east=(6, ["east", "west"]), west=(14, ["west", "east"])),
        network(through=(9, [["east", "west"]]), local=(2, ["east"])),
    ],
    ids=["mutual overflow", "links in tandem"],
)
def test_groups_that_act_on_one_another_serve_every_traffic_with_the_fewest_trunks(scenario):
    sizing = size(scenario, ["east", "west"], loss="1%")
    assert exact_losses(scenario, sizing.trunks).max() <= 0.01 and not sizing.warnings
    fewer = sum(sizing.trunks.values()) - 1
    assert all(exact_losses(scenario, {"east": east, "west": fewer - east}).max() > 0.01 for east in range(fewer + 1))
    assert set(sizing.evidence.query("basis == 'one fewer'").verdict) == {"misses"}


def test_a_traffic_that_bears_the_overflow_is_held_to_the_target_or_named():
    scenario = network(spills=(10, ["east", "west"]), stays=(4, ["west"]))
    scenario["groups"]["west"]["trunks"] = 10
    east = size(scenario, "east", loss="1%").trunks["east"]
    assert exact_losses(scenario, {"east": east}).max() <= 0.01 < exact_losses(scenario, {"east": east - 1})["stays"]
    scenario["groups"]["west"]["trunks"] = 6
    assert 'misses the target, as traffic "stays" has ' in size(scenario, "east", loss="1%").warnings[0]


def test_a_size_whose_queue_grows_for_ever_never_meets():
    sizing = size(desk_behind_a_pool(8, 12), "pool", service_level="80%")
    assert sizing.trunks == {"pool": 22}
    assert list(sizing.evidence.verdict[:2]) == ["meets", "no steady state"]


def test_nor_does_it_where_only_a_run_can_show_the_growth():
    scenario = desk_behind_a_pool(8, 10, behind=1)
    pool = size(scenario, "pool", service_level="50%", calls=2e5).trunks["pool"]

    def reaching_the_desk(trunks):
        no_queue = load_with(scenario, {"groups.desk.queue": 0, "groups.pool.trunks": trunks})
        return predicted(no_queue, "group desk offered", "markov")[1]

    assert reaching_the_desk(pool) < 1 < reaching_the_desk(pool - 1)


def test_the_verdicts_come_from_calls_that_the_search_never_saw(monkeypatch):
    runs = []
    run = hierarchy.Runner.run
    monkeypatch.setattr(hierarchy.Runner, "run", lambda *given: runs.append(run(*given)) or runs[-1])
    chosen = size(one_group(10, 1), "a", loss=0.01, seed=5).evidence.iloc[0]
    (seed,) = {result.seed for result in runs if chosen.value in set(result.estimates.value)}
    assert seed != 5 == runs[0].seed


def test_the_last_trunk_of_a_group_that_takes_a_share_of_an_overflow():
    sizing = size(split_overflow(), "y", last_trunk=0.1)
    chosen = sizing.evidence.iloc[0]
    assert sizing.trunks == {"y": 7} and abs(chosen.value - 0.109) < chosen.high - chosen.low


def test_a_run_overrules_the_formula_for_the_last_trunk_where_that_is_clearly_off():
    scenario = network(x=(20, ["east", "west", "last"])) | {"holding": "constant 3 min"}
    scenario["groups"] = {"east": {"trunks": 20}, "west": {"trunks": 1}, "last": {"trunks": 3}}
    scenario["traffic"]["y"] = {"load": 20, "route": ["other", "west", "last"]}
    scenario["groups"]["other"] = {"trunks": 20}
    sizing = size(scenario, "west", last_trunk=0.005)
    chosen, one_more = sizing.evidence.itertuples()
    assert chosen.high > 0.005 > one_more.low
    assert float(one_more.verdict.split()[-1]) >= 0.005 or float(chosen.verdict.split()[-1]) < 0.005


def test_a_mirrored_target_is_queried():
    assert "allows 99 % of calls to be lost" in size(one_group(10, 1), loss="99%").warnings[0]


def test_the_last_trunk_never_leaves_a_queue_to_grow_for_ever():
    scenario = network(x=(3, ["east", "west"]), y=(1.85, ["west", "desk"]))
    scenario["groups"] = {"east": {"trunks": 3}, "west": {"trunks": 2}, "desk": {"trunks": 1, "queue": "unlimited"}}
    sizing = size(scenario, "east", last_trunk=0.7, calls=1e5)
    no_queue = load_with(sizing.scenario, {"groups.desk.queue": 0})
    assert predicted(no_queue, "group desk offered", "markov")[1] < 1 and "grow without end" in sizing.warnings[0]


def test_a_target_or_a_rule_that_sizes_no_group_is_not_passed_over():
    scenario = network(x=(10, ["east", "west"]))
    assert 'misses it: traffic "x" has' in size(scenario, "east", last_trunk=0.6, loss="1%").warnings[0]
    assert "--last-trunk does nothing" in size(scenario, "west", last_trunk=0.6, loss="1%").warnings[0]


def test_the_group_that_has_no_steady_state_is_named():
    scenario = desk_behind_a_pool(8, 12)
    scenario["groups"]["a"], scenario["traffic"]["x"] = {"trunks": 1}, {"load": 1, "route": ["a"]}
    with pytest.raises(throwdown.ScenarioError, match=r"groups\.desk: no steady state.*whatever the size of a"):
        size(scenario, "a", loss="1%")
