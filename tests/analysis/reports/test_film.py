"""The scenes of a run, played on a board of trunks, must keep the rules."""

import pytest
from support import one_group

import throwdown
from throwdown.analysis.reports import film
from throwdown.simulator.model.loading import load_with


def scenes_of(source):
    scenario = load_with(source, film.settings_for(throwdown.load(source)))
    return scenario, film.scenes(throwdown.simulate(scenario, log=True))


@pytest.mark.parametrize(
    "source",
    [
        "simple-grading",
        "sip-sites",
        "two-skills",
        one_group(6, 4, group={"queue": 3, "hunt": "random"}, patience="50 s"),
        one_group(6, 4, holding="constant 100 s", group={"queue": 2}, patience="constant 0 s"),
    ],
)
def test_a_call_passes_only_busy_trunks_and_takes_a_free_one(source):
    scenario, scenes = scenes_of(source)
    busy, passed = set(), 0
    for scene in scenes:
        for step in film.hunt_of(scenario, scene.traffic)[: scene.tried]:
            assert {(step.group, trunk) for trunk in step.trunks} <= busy
            passed += 1
        if scene.kind in ("carried", "answered"):
            assert (scene.group, scene.trunk) not in busy
            busy.add((scene.group, scene.trunk))
        elif scene.kind == "ends":
            busy.remove((scene.group, scene.trunk))
    assert passed > 100


def test_recorded_calls_that_tie_are_shown_in_the_order_of_the_rules(tmp_path):
    rows = ["09:00:01,10", "09:00:11,0", "09:00:11,5", "09:00:12,9", "09:00:17,3"]
    (tmp_path / "calls.csv").write_text("start,duration\n" + "".join(f"2026-01-05 {row}\n" for row in rows))
    traffic = {"x": {"records": str(tmp_path / "calls.csv"), "route": ["a"]}}
    _, scenes = scenes_of({"groups": {"a": {"trunks": 1}}, "traffic": traffic})
    assert [(round(scene.time), scene.kind) for scene in scenes] == [
        *[(0, "carried"), (10, "ends"), (10, "carried"), (10, "ends"), (10, "carried")],
        *[(11, "lost"), (15, "ends"), (16, "carried"), (19, "ends")],
    ]


@pytest.mark.parametrize("name", ["voice-and-video", "mesh"])
def test_calls_that_hold_several_trunks_are_declined(name):
    with pytest.raises(throwdown.ScenarioError, match="hold several trunks"):
        film.settings_for(throwdown.load(name))
