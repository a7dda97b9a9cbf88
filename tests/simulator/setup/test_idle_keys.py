"""Keys that do nothing are named, and no other is."""

from pathlib import Path

import pytest
import tomlkit
from hypothesis import given, reject, settings
from strategies import scenarios
from support import one_group, row_of, strict_json

import throwdown
from throwdown.scenarios import bundled
from throwdown.simulator.model.loading import load_with
from throwdown.simulator.setup.idle_keys import idle_keys

REDIAL = {"after": "constant 9 s"}
ENDLESS = {"queue": "unlimited"}
DAY = {"step": 900, "factors": [1, 2]}


def two_groups(a, b, route, **traffic):
    return one_group(1, 0, top={"groups": {"a": {"trunks": 3, **a}, "b": {"trunks": 3, **b}}}, route=route, **traffic)


def with_traffic(top, **own):
    return {
        "groups": {"a": {"trunks": 3, "queue": 2}},
        "traffic": {"x": {"load": 1, "route": ["a"], **own}},
        "holding": 9,
        **top,
    }


@pytest.mark.parametrize(
    ("scenario", "key", "reason"),
    [
        (one_group(5, 10, group={"reserve": 2}), "groups.a.reserve", "first choice of all its traffic"),
        (two_groups({}, {}, ["a"]), "groups.b", "no traffic has it"),
        (one_group(1, 3, group={"discipline": "fifo"}), "groups.a.discipline", "no `queue`"),
        (one_group(1, 3, group={"discipline": "lifo", "queue": 1}), "groups.a.discipline", "only one call"),
        (one_group(1, 1, group={"hunt": "random"}), "groups.a.hunt", "only one trunk"),
        (two_groups({"queue": 5}, {}, [["a", "b"]]), "groups.a.queue", "never queue"),
        (two_groups(ENDLESS, {"queue": 5}, ["a", "b"]), "groups.b.queue", "earlier on each route"),
        (one_group(1, 3, group={"queue": 5}, sources=3), "groups.a.queue", "every one of the `sources`"),
        (one_group(1, 4, route=[{"group": "a", "trunks": [1, 3]}]), "groups.a.trunks (number 2, 4)", "no route lists"),
        (one_group(1, 3, patience=30), "traffic.x.patience", "no queue"),
        (one_group(1, 3, top={"patience": 30}), "patience", "no queue"),
        (one_group(1, 3, group=ENDLESS, retry=REDIAL), "traffic.x.retry", "turns no call away"),
        (one_group(1, 3, top={"retry": REDIAL | {"attempts": 1}}), "retry", "no second attempt"),
        (one_group(1, 3, retry=REDIAL | {"persistence": 0}), "traffic.x.retry", "no second attempt"),
        (one_group(1, 3, retry={"schedule": [5], "attempts": 9}), "traffic.x.retry.attempts", "runs out first"),
        (one_group(1, 3, top={"retry": {"schedule": [5, 5], "attempts": 2}}), "retry.schedule (item 2)", "comes first"),
        (one_group(1, 3, retry=REDIAL | {"positions": 5}, sources=5), "traffic.x.retry.positions", "cannot fill"),
        (two_groups({}, {"reserve": 3}, ["a", "b"]), "traffic.x.route (item 2)", "keeps all its trunks"),
        (one_group(1, 3, group={"hunt": "random"}, route=[{"group": "a", "any": 1}]), "groups.a.hunt", "only one"),
        (two_groups({}, {}, ["a", "b", "a"]), "traffic.x.route (item 3)", "just found"),
        (two_groups({}, {}, ["a", ["a", "b"]]), "traffic.x.route (item 2)", "just found"),
        (two_groups({}, {}, ["a", "b"], sources=3), "traffic.x.route (item 2)", "every one of the `sources`"),
        (with_traffic({}, holding=5), "holding", "every traffic has its own"),
        (with_traffic({"patience": 9}, patience=5), "patience", "every traffic has its own"),
        (with_traffic({"retry": REDIAL}, retry=False), "retry", "every traffic has its own"),
        (with_traffic({"profile": DAY}, profile=DAY), "profile", "every traffic has its own"),
        (with_traffic({"profile": DAY, "run": {"calls": 99, "replications": 9}}), "run.calls", "number of passes"),
        (
            {
                "groups": {"a": {"trunks": 1}},
                "traffic": {"x": {"records": "c.csv", "route": ["a"]}},
                "run": {"seed": 2},
            },
            "run.seed",
            "random",
        ),
    ],
)
def test_each_idle_key_is_named_with_its_reason(scenario, key, reason):
    (warning,) = idle_keys(throwdown.load(scenario))
    assert warning.startswith(f"{key}: does nothing, as ") and reason in warning


@pytest.mark.parametrize("name", bundled())
def test_the_bundled_scenarios_have_none(name):
    assert idle_keys(throwdown.load(name)) == []


@settings(max_examples=settings().max_examples // 2)
@given(scenarios(loads=(0.5, 1.3), sizes=(1, 2, 4)))
def test_removing_an_idle_key_changes_no_call(document):
    scenario = throwdown.load(document)
    named = [key for warning in idle_keys(scenario) for key in warning.partition(":")[0].split(", ")]
    removable = [key for key in named if key.count(".") > 1 and " " not in key and not key.endswith("..")]
    if not removable:
        reject()
    options = {"calls": 2000, "replications": 1, "warmup": 0, "log": True, "engine": "fast"}
    try:
        before = throwdown.simulate(scenario, **options).attempts
    except throwdown.ScenarioError:
        reject()
    for key in removable:
        assert throwdown.simulate(load_with(scenario, {key: None}), **options).attempts.equals(before), key


@pytest.mark.parametrize("command", ["run", "predict", "size --loss 5%", "sweep --vary scale=1,2"])
def test_every_command_warns_once(cli, command):
    Path("mine.toml").write_text(tomlkit.dumps(one_group(7, 10, group={"reserve": 2})))
    (warning,) = strict_json(cli(f"{command} mine.toml --json").out)["warnings"]
    assert warning.startswith("groups.a.reserve: does nothing")


def test_a_days_calls_are_queried_unless_a_profile_shapes_them():
    assert "spread evenly over 24 hours" in idle_keys(throwdown.load(one_group("2000 calls/d", 10)))[0]
    assert not idle_keys(throwdown.load(one_group("2000 calls/d", 10, profile=DAY)))


def test_a_holding_time_that_is_probably_in_minutes_is_queried():
    assert idle_keys(throwdown.load(one_group("200 calls/h", 10, 3))) == [
        "holding: 3 is taken as seconds. For minutes, write 3min."
    ]
    with pytest.raises(throwdown.ScenarioError, match='"1 200 calls/h" has a space within its number'):
        throwdown.load(one_group("1\xa0200 calls/h", 10))


def test_with_a_trunk_for_every_caller_the_loss_is_exactly_0():
    result = throwdown.simulate(one_group(3, 5, sources=5), calls=1e5)
    assert row_of(result.estimates, "traffic", "x", "loss").high == 0 and not result.warnings
