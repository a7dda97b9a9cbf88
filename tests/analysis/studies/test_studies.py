"""The classical studies reproduce, and fail when they should."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, strict_json

import throwdown
from throwdown.analysis import formulas
from throwdown.analysis.reports.plots.style import line_of
from throwdown.analysis.studies import paper, reconstruction, reproduction, study, wrong_models
from throwdown.analysis.studies.newark.route import beyond_each_trunk
from throwdown.analysis.studies.whole_tables import fit_of
from throwdown.analysis.theory.catalogue import METHODS
from throwdown.scenarios import bundled


def test_every_study_reproduces_and_counts_only_its_tests(cli):
    printed = strict_json(cli("reproduce --json").out)
    rows = printed["rows"]
    by_item = {row["item"]: row for row in rows}
    assert len({(row["study"], row["item"]) for row in rows}) == len(rows) > 400
    assert all(row["reason"] and (row["verdict"] == "matches" or row["note"]) for row in rows)
    loss = by_item["Table XIII: share lost"]
    assert loss["published"] == 0.00588 and abs(loss["computed"] - 0.00588) < loss["spread"] < 0.002
    assert by_item["Table 2, z = 0.7: α = 0.5"]["verdict"] == "misprint"

    # A match counts only where some wrong model was tried on it, and none passed.
    assert all(
        row["rejects"] and not row["passed_by"] for row in rows if (row["role"], row["verdict"]) == ("test", "matches")
    )
    assert all(row["passed_by"] or not row["rejects"] for row in rows if row["role"] == "weak")
    assert (loss["role"], by_item["Table VI, dallas: load"]["role"]) == ("weak", "input")
    assert by_item["Table V, OST = 3: theory mean"]["role"] == "fitted"
    assert by_item["Table XII, overflowing the suburban tandem: mean, from his Table XI"]["verdict"] == "differs"
    together = by_item["Tables VII and IX to XIII as a whole: distance from our runs"]
    assert (
        together["passed_by"] == "equal legs"
        and "Erlang B" in together["rejects"]
        and "constant" in together["rejects"]
    )
    assert by_item["Fig. 39: hours with overflow calls losing more"]["verdict"] == "differs"

    roles = pd.DataFrame(rows).assign(matches=lambda table: (table.role == "test") & (table.verdict == "matches"))
    headline = f"{(roles.role == 'test').sum()} figures that could have failed, it matches {roles.matches.sum()}"
    assert headline in " ".join((ROOT / "README.md").read_text("utf-8").split())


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


@pytest.mark.slow
def test_murray_hill_at_its_original_length_on_simpy(monkeypatch):
    monkeypatch.setattr(study, "_SIMPY_RUNS", 6)
    monkeypatch.setattr(study, "_SIMPY_SHARE", 1e-4)
    rows = throwdown.reproduce("murray-hill", engine="simpy").set_index("item")
    assert rows.computed["Table XIII: calls offered"] == pytest.approx(
        475 / 135 * 2.7 * 3600, abs=4 * (34_200 / 6) ** 0.5
    )


def test_the_bundled_murray_hill_is_the_reconstruction_and_uses_no_throwdown_figure(monkeypatch):
    table = paper.Printed.table

    def theory_only(self, name):
        return (
            {key: cell for key, cell in row.items() if not key.startswith(("throwdown", "calls"))}
            for row in table(self, name)
        )

    monkeypatch.setattr(paper.Printed, "table", theory_only)
    assert reconstruction.murray_hill_text() == bundled()["murray-hill"].read_text("utf-8")
    scenario = throwdown.load("murray-hill")
    assert sum(traffic.load for traffic in scenario.traffic.values()) == pytest.approx(475)
    assert sum(group.trunks for group in scenario.groups.values()) == 726


def test_an_unknown_study(cli):
    assert 'did you mean "murray-hill"' in cli("reproduce muray-hill", status=2).err


def test_a_role_follows_from_what_the_wrong_models_give(monkeypatch):
    def role_of_a_figure():
        return throwdown.reproduce("molina").set_index("item").role["7 erlangs: share delayed"]

    assert role_of_a_figure() == "weak"  # 0.204 with constant holding times is within a reading of 0.22
    monkeypatch.setattr(wrong_models, "CONSTANT_HOLDING", wrong_models.ONE_TOO_MANY)
    assert role_of_a_figure() == "test"


def test_a_whole_table_rejects_what_each_cell_allows_and_seldom_a_true_run():
    draws = np.random.default_rng(1)

    def runs(count):
        return 100 + 5 * draws.normal(size=(count, 1)) + draws.normal(size=(count, 6))

    sample = runs(300)
    assert fit_of(np.array([105, 95] * 3), sample).chance < 0.01 < fit_of(np.full(6, 105), sample).chance
    fits = [fit_of(runs(1)[0], runs(300)) for _ in range(1000)]
    assert sum(fit.distance > fit.limit for fit in fits) <= 20
    assert abs(np.mean([fit.chance for fit in fits]) - 0.5) < 4 * (1 / 12 / 1000) ** 0.5


def test_the_trunks_after_the_nth_carry_what_a_final_route_of_n_loses():
    own = study.Study("newark", "fast", 1, None, print)
    busy, ticks = beyond_each_trunk(own, throwdown.load("newark"), 3e5)
    lost = throwdown.simulate("newark", calls=3e5).estimates.query("name == 'pittsburgh' and measure == 'overflow'")
    assert busy[:, 67].sum() / ticks.sum() == pytest.approx(lost.value.item())


def test_variation_costs_more_together_than_apart_as_theory_says_and_shows_progress():
    shares = []
    (done,) = reproduction.run_studies(["newark-variation"], "fast", 2, None, shares.append)
    for together, apart in zip(done.outcome.needs[::2], done.outcome.needs[1::2], strict=True):
        assert 0 < apart.extra.value < apart.extra.high < together.extra.low
        assert abs(together.extra.value - together.extra_in_theory) < together.extra.high - together.extra.low
    assert len(shares) > 3 and shares == sorted(shares) and shares[-1] == 1


def test_each_law_has_a_line_of_its_own():
    assert len({tuple(line_of(method).values()) for method in METHODS}) == len(METHODS)
