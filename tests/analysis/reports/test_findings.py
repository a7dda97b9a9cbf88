"""The finding of each kind of scenario: its wording, and that its figures are those of a formula or of paper."""

import re
from pathlib import Path

import pytest
import tomlkit
from support import one_group

from throwdown import analysis

SHARE = r"(\d+\.\d+) % ± (\d\.\d+)"


@pytest.fixture
def finding(cli):
    def of(scenario, options=""):
        if isinstance(scenario, dict):
            Path("mine.toml").write_text(tomlkit.dumps(scenario))
            scenario = "mine.toml"
        *sentences, _hint = cli(f"run {scenario} {options}").out.split("\n\n")[-1].splitlines()
        return sentences

    return of


def assert_says(sentence, wording, truth):
    """The sentence has this wording, with a share at {} that is within four standard errors of the truth."""
    found = re.match(re.escape(wording).replace(r"\{\}", SHARE), sentence)
    assert found, sentence
    assert abs(float(found[1]) - 100 * truth) <= 2 * float(found[2]) < 25 * truth


def test_a_loss_group(finding):
    answer, theory = finding(one_group(10, 15))
    assert_says(answer, "{} of calls are lost, or about 1 in 27.", analysis.erlang_b(10, 15))
    assert theory == "For the share lost, Erlang B gives 3.65 % (exact here)."


def test_overflow(finding):
    scenario = one_group(10, 8, route=["a", "final"])
    scenario["groups"]["final"] = {"trunks": 5}
    answer, final, theory = finding(scenario)
    assert_says(answer, "{} of calls are lost", analysis.erlang_b(10, 13))
    truth = analysis.erlang_b(10, 13) / analysis.erlang_b(10, 8)
    assert_says(final, "The final route, final, turns away {} of the calls that reach it.", truth)
    assert theory.startswith(
        "For the final route, the equivalent random method gives 24.9 % (exact here), and Erlang B"
    )
    assert theory.endswith("(too low).")


def test_a_queue_with_a_service_level_and_without(finding):
    scenario = one_group(7, 10, 200, {"queue": "unlimited"})
    answer, wait, theory = finding(scenario, "--set run.answer_within=20")
    assert_says(answer, "{} of calls are answered within 20 s.", analysis.service_level(7, 10, 0.1))
    mean, half = map(float, re.fullmatch(r"The mean wait of all calls is (.+) s ± (.+)\.", wait).groups())
    assert abs(mean - 200 * analysis.mean_wait(7, 10)) < 2 * half
    assert theory == "For the share answered in time, Erlang C gives 83.6 % (exact here)."
    assert_says(finding(scenario)[0], "{} of calls have to wait.", analysis.erlang_c(7, 10))


def test_callers_who_hang_up_or_find_the_queue_full(finding):
    truth = analysis.erlang_a(9, 10, 1, 5)
    sentences = finding(one_group(9, 10, 100, {"queue": 5}, patience=100))
    hang_up, lost = (sentence for sentence in sentences if "hang up" in sentence)
    assert_says(hang_up, "{} of calls hang up while they wait.", truth.abandoned)
    assert_says(
        lost, "In the end, {} of calls are lost, counting those that hang up.", truth.abandoned + truth.blocking
    )


def test_redials(finding):
    scenario = one_group(4.15, 6, 150, retry={"after": "exponential 250 s"})
    answer, attempts, loss, theory = finding(scenario)
    assert_says(answer, "{} of attempts are turned away.", 0.28035)
    assert attempts == f"Callers try again, so a call takes {1 / (1 - 0.28035):.2f} attempts on average."
    assert loss == "Callers never give up, so no call is lost."
    assert "Wilkinson's W-formula gives 28.0 % (exact here)" in theory
    loss = finding(scenario, "--set traffic.x.retry.persistence=0.5")[2]
    assert_says(
        loss, "In the end, {} of calls are lost.", analysis.retrial_measures(4.15, 6, 0.6, persistence=0.5).loss
    )


@pytest.mark.parametrize(
    ("profile", "when"),
    [
        ({"step": "1 h", "start": "08:00"}, "hour is 10:00 to 11:00"),
        ({"step": "30 min", "start": "22:45"}, "half hour is 23:45 to 00:15"),
        ({"step": "9 h", "start": "08:00"}, "step is 02:00 to 11:00 on day 2"),
        ({"step": "90 min"}, "step is from 3 h to 4.5 h after the start"),
    ],
)
def test_a_changing_day_names_its_worst_step(finding, profile, when):
    _, worst, theory = finding(one_group(10, 12, 5, profile={"factors": [0.5, 0, 1, 0.7], **profile}), "--calls 4e5")
    assert_says(worst, f"The worst {when}, when {{}} of calls are lost.", analysis.erlang_b(10, 12))
    assert theory.endswith("taking each step as steady.")


def test_the_worst_served_traffic_is_named_only_if_there_is_one(finding):
    scenario = one_group(5, 12)
    scenario["traffic"]["y"] = {"load": 5, "route": ["a"]}
    assert len(finding(scenario)) == 2
    scenario["groups"]["b"], scenario["traffic"]["y"]["route"] = {"trunks": 6}, ["b"]
    assert_says(finding(scenario)[1], "The worst served traffic is y, where {} of calls", analysis.erlang_b(5, 6))


def test_a_replay(finding):
    Path("calls.csv").write_text("start,duration\n0,10\n1,10\n2,10\n20,10\n")
    scenario = {"groups": {"a": {"trunks": 2}}, "traffic": {"x": {"records": "calls.csv", "route": ["a"]}}}
    assert finding(scenario) == [
        "Of the 4 recorded calls, 1 would be lost, which is 25.00 %.",
        "No formula applies to recorded calls.",
    ]
    assert finding(scenario, "--set groups.a.trunks=3")[0] == "None of the 4 recorded calls would be lost."
    assert finding(scenario, "--set groups.a.queue=1")[:2] == [
        "25.00 % of the 4 recorded calls have to wait.",
        "The mean wait of all calls is 2.000 s.",
    ]


def test_a_run_that_sees_no_loss_or_no_call(finding):
    assert re.fullmatch(
        r"None of [\d,]+ calls was lost, so the loss is probably under 0.000\d+ %.", finding(one_group(10, 60))[0]
    )
    assert finding(one_group(0, 3)) == ["No call was offered."]


def test_a_full_queue_does_not_pass_for_good_service(finding):
    day = {"start": "08:00", "step": "1 h", "factors": [0.5, 1, 5, 0.5]}
    answer, worst, *_ = finding(one_group(10, 10, 2, {"queue": 2}, profile=day))
    assert "of calls are lost" in answer
    assert_says(worst, "The worst hour is 10:00 to 11:00, when {} of", analysis.finite_queue(50, 10, 2).blocking)


@pytest.mark.parametrize("kind", [{"group": {"queue": "unlimited"}}, {"retry": {"after": "exponential 30 s"}}])
def test_a_traffic_that_loses_its_calls_is_named_beside_one_that_waits_or_redials(finding, kind):
    scenario = one_group(8, 11, **kind)
    scenario["groups"]["b"], scenario["traffic"]["y"] = {"trunks": 2}, {"load": 1, "route": ["b"]}
    (named,) = [sentence.partition(" is y, ")[2] for sentence in finding(scenario) if "is y, where" in sentence]
    assert re.match(r"where (19|20)\.\d % ± 0.\d of (calls are lost|attempts are turned away)", named)


def test_of_two_final_routes_the_one_that_loses_most_is_named(finding):
    scenario = one_group(20, 20, route=["a", "ample"])
    scenario["groups"] |= {"ample": {"trunks": 15}, "b": {"trunks": 3}, "short": {"trunks": 1}}
    scenario["traffic"]["y"] = {"load": 5, "route": ["b", "short"]}
    truth = analysis.erlang_b(5, 4) / analysis.erlang_b(5, 3)
    assert_says(finding(scenario)[-2], "Of the 2 final routes, short loses most. It turns away {} of", truth)


def test_theory_is_set_only_beside_a_figure_that_the_finding_gives(finding):
    scenario = one_group(4.15, 6, 150, retry={"after": "exponential 250 s"}, top={"run": {"answer_within": 20}})
    _, turned_away, *_, theory = finding(scenario)
    assert_says(turned_away, "{} of attempts are turned away.", 0.28035)
    assert theory.startswith("For the share of attempts turned away, Wilkinson's W-formula gives 28.0 %")
