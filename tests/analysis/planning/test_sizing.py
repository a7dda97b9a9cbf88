"""Sizing for a target, and by the load on the last trunk."""

from pathlib import Path

import pytest
from support import one_group, row_of, strict_json

import throwdown
from throwdown import analysis, simulate, size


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
