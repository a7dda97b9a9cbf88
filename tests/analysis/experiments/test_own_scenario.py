"""`validate SCENARIO`: each method's error on the user's own network."""

from pathlib import Path

import pytest
import tomlkit
from support import one_group, strict_json

import throwdown
from throwdown import analysis
from throwdown.analysis.experiments.atlas.trunks import resized

CHAIN = one_group(20, 20, top={"groups": {"a": {"trunks": 20}, "final": {"trunks": 9}}}, route=["a", "final"])


def test_errors_in_per_cent_and_in_trunks_are_those_of_the_formulas(cli):
    Path("mine.toml").write_text(tomlkit.dumps(CHAIN))
    printed = strict_json(cli("validate mine.toml --json --out out --report page.html").out)
    rows = [row for row in printed["rows"] if row["method"] == "erlang-b"]
    assert [row["load"] for row in rows] == pytest.approx([16, 18, 20, 22, 24])
    for row in rows:
        truth = analysis.erlang_b(row["load"], 29)
        overflow, _ = analysis.overflow_moments(row["load"], 20)
        bought = overflow * analysis.erlang_b(overflow, 9 + row["trunk_error"]) / row["load"]
        assert row["error"] == pytest.approx(overflow * analysis.erlang_b(overflow, 9) / row["load"] / truth - 1)
        assert bought == pytest.approx(truth, rel=0.03) and not row["safe"]
    verdicts = {own["method"]: own["verdict"] for own in printed["verdicts"]}
    assert (verdicts["equivalent-random"], verdicts["erlang-b"]) == ("exact", "unsafe")
    assert throwdown.load("out/scenarios/scale-1.2.toml").traffic["x"].load == 24
    assert "erlang-b is not safe" in Path("page.html").read_text("utf-8")


def test_newark_by_simulation():
    table = throwdown.validate("newark", "equivalent-random", "erlang-b", scale=[1]).set_index("method")
    row = table.loc["equivalent-random"]
    assert (
        row.source == "simulation" and abs(row.error - (0.01154 / 0.0124 - 1)) < (row.high - row.low) / row.truth < 0.1
    )
    assert table.trunk_error["erlang-b"] < -6 and table.attrs["groups"] == ["pittsburgh"]


def test_a_queue_is_judged_by_its_service_level_and_overload_is_passed_over(cli):
    printed = cli("validate molina-constant --scale 1,1.5")
    assert "use Erlang's law for constant holding, which is exact" in printed.out
    assert "erlang-c (for the mean wait) is safe but wasteful" in printed.out
    assert "At 1.5 times the load there is no steady state" in printed.err


def test_runs_that_see_nothing_give_no_verdict(cli):
    line = "validate newark --scale 0.5 --effort 0.1"
    assert "too little congestion" in cli(line).out and "trusted" not in cli(line).out


def test_a_grading_gains_and_loses_common_trunks():
    def accesses(more):
        return [
            list(t.route[0].trunks)
            for t in resized(throwdown.load("simple-grading"), ["multiple"], more).traffic.values()
        ]

    assert accesses(0) == [[1, 2, 3, 7, 8], [4, 5, 6, 7, 8]]
    assert (accesses(1)[1], accesses(-1)[0]) == ([4, 5, 6, 7, 8, 9], [1, 2, 3, 7])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nowhere.toml", "no such file"),
        ("newrk", 'did you mean "newark"'),
        ("newark haywood", 'did you mean "hayward"'),
        ("newark --group pitsburgh", 'did you mean "pittsburgh"'),
        ("newark --scale 0", "factors above 0"),
        ("hayward --scale 1", "name one first"),
        ("newark w-formula", "w-formula does not predict"),
    ],
)
def test_bad_input(cli, line, message):
    assert message in cli(f"validate {line}", status=2).err


def test_a_large_group_does_not_hide_the_errors_on_a_small_one(cli):
    groups = {"big": {"trunks": 100}, "direct": {"trunks": 20}, "final": {"trunks": 6}}
    traffic = {"a": {"load": 110, "route": ["big"]}, "b": {"load": 17, "route": ["direct", "final"]}}
    Path("two.toml").write_text(tomlkit.dumps({"holding": 180, "groups": groups, "traffic": traffic}))
    (row,) = throwdown.validate("two.toml", "erlang-b", scale=[1], group="final").itertuples()
    assert row.truth == pytest.approx(analysis.erlang_b(17, 26), rel=1e-6) and row.error < -0.9
    assert "erlang-b is not safe" in cli("validate two.toml --scale 1").out


def test_the_nearest_case_of_a_changing_day_is_its_busiest_step():
    assert "--load 30 " in " ".join(throwdown.predict("call-centre").attrs["notes"])
