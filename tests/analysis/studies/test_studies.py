"""The classical studies reproduce, and fail when they should."""

import pytest
from support import strict_json

import throwdown
from throwdown.analysis import formulas
from throwdown.analysis.studies import reconstruction, study
from throwdown.scenarios import bundled


def test_every_study_reproduces(cli):
    rows = strict_json(cli("reproduce --json").out)["rows"]
    by_item = {row["item"]: row for row in rows}
    assert len({(row["study"], row["item"]) for row in rows}) == len(rows) > 400
    assert all(row["reason"] and (row["verdict"] == "matches" or row["note"]) for row in rows)
    loss = by_item["Table XIII: share lost"]
    assert loss["published"] == 0.00588 and abs(loss["computed"] - 0.00588) < loss["spread"] < 0.002
    assert by_item["Table 2, z = 0.7: α = 0.5"]["verdict"] == "misprint"


@pytest.mark.parametrize(
    ("name", "formula", "item"),
    [
        ("wilde", "erlang_b", "Exam 1a"),
        ("wilde", "lost_sales", "brooms = 15: sales lost"),
        ("erlang", "constant_wait_beyond", "Table 1"),
    ],
)
def test_a_broken_formula_fails_even_where_a_difference_is_known(cli, monkeypatch, name, formula, item):
    right = getattr(formulas, formula)
    monkeypatch.setattr(formulas, formula, lambda *arguments: 1.02 * right(*arguments))
    lines = cli(f"reproduce {name}", status=1).out.splitlines()
    assert any(item in line and "unexplained" in line for line in lines)


def test_murray_hill_at_its_original_length_on_simpy(monkeypatch):
    monkeypatch.setattr(study, "_SIMPY_RUNS", 6)
    monkeypatch.setattr(study, "_SIMPY_SHARE", 1e-4)
    rows = throwdown.reproduce("murray-hill", engine="simpy").set_index("item")
    assert rows.computed["Table XIII: calls offered"] == pytest.approx(
        475 / 135 * 2.7 * 3600, abs=4 * (34_200 / 6) ** 0.5
    )


def test_the_bundled_murray_hill_is_the_reconstruction_and_uses_no_throwdown_figure(monkeypatch):
    table = study.Printed.table

    def theory_only(self, name):
        return (
            {key: cell for key, cell in row.items() if not key.startswith(("throwdown", "calls"))}
            for row in table(self, name)
        )

    monkeypatch.setattr(study.Printed, "table", theory_only)
    assert reconstruction.murray_hill_text() == bundled()["murray-hill"].read_text("utf-8")
    scenario = throwdown.load("murray-hill")
    assert sum(traffic.load for traffic in scenario.traffic.values()) == pytest.approx(475)
    assert sum(group.trunks for group in scenario.groups.values()) == 726


def test_an_unknown_study(cli):
    assert 'did you mean "murray-hill"' in cli("reproduce muray-hill", status=2).err
