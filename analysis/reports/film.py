"""A short run as a film: which trunks each call tries, and which it takes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from throwdown.simulator.basics.errors import key_path
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.result import Result

_MOST_TRUNKS = 2_000
_FEWEST_CALLS, _MOST_CALLS = 500, 6_000
_HOLDING_TIMES = 15  # enough to fill the groups from empty, and to see them full
_ENDS, _LEAVES_THE_QUEUE, _ARRIVES = range(3)  # the order of things that fall at one instant


class Step(NamedTuple):
    """Of a hunt: one trunk, or several that are not tried in a fixed order."""

    group: str
    trunks: list[int]


class Scene(NamedTuple):
    time: float
    kind: str  # carried, waits, answered, abandoned, retried, lost or ends
    traffic: str
    tried: int  # the steps of its hunt that it passes by
    group: str
    trunk: int
    words: str


def settings_for(scenario: Scenario) -> dict[str, Any]:
    """The keys of a run that can be filmed. It starts from empty, so that its log has every call that holds a trunk."""
    for name, traffic in scenario.traffic.items():
        if traffic.is_wide or any(len(choice.links) > 1 for choice in traffic.route):
            why = "its calls hold several trunks each, and the log names only the first, so they cannot be watched"
            raise scenario.error(key_path("traffic", name), why)
    for name, group in scenario.groups.items():
        if group.by_step:
            raise scenario.error(key_path("groups", name, "trunks"), "change through the day; give one number to watch")
    if sum(group.trunks for group in scenario.groups.values()) > _MOST_TRUNKS:
        raise scenario.error("groups", f"have over {_MOST_TRUNKS:,} trunks, which is too many to watch")
    settings: dict[str, Any] = {"run.replications": 1}
    if scenario.is_steady:
        load = sum(traffic.erlangs for traffic in scenario.traffic.values())
        settings |= {"run.warmup": 0, "run.calls": min(max(round(_HOLDING_TIMES * load), _FEWEST_CALLS), _MOST_CALLS)}
    return settings | ({"run.estimator": "plain"} if scenario.run.estimator == "rare" else {})


def hunt_of(scenario: Scenario, name: str) -> list[Step]:
    traffic = scenario.traffic[name]
    steps = []
    for choice in traffic.route:
        group = scenario.groups[choice.group]
        trunks = list(choice.trunks or range(1, group.trunks + 1))
        if not choice.is_hunted:
            continue
        if group.hunt == "random" or choice.any or scenario.reserve_against(traffic, choice.group, choice):
            steps.append(Step(choice.group, trunks))
        else:
            steps += [Step(choice.group, [trunk]) for trunk in trunks]
    return steps


def _scenes_of(row: Any, hunt: list[Step]) -> Iterator[tuple[int, Scene]]:
    """Those of one attempt, each with its rank."""
    call = f"A call of {row.traffic}" + (f", at attempt {row.attempt}," if row.attempt > 1 else "")
    place = f"trunk {row.trunk} of {row.group}"

    def scene(after: float, kind: str, words: str, tried: int = 0) -> Scene:
        return Scene(row.time + after, kind, row.traffic, tried, row.group, row.trunk, words)

    if row.outcome in ("lost", "retried"):
        fate = "is lost" if row.outcome == "lost" else "will try again"
        yield _ARRIVES, scene(0, row.outcome, f"{call} finds no trunk that it may take, and {fate}.", len(hunt))
        return
    if row.outcome == "abandoned" or row.wait > 0:
        yield _ARRIVES, scene(0, "waits", f"{call} finds no trunk that it may take, and waits.", len(hunt))
    if row.outcome == "abandoned":
        yield _LEAVES_THE_QUEUE, scene(row.wait, "abandoned", f"{call} hangs up after waiting {row.wait:.0f} s.")
        return
    if row.wait > 0:
        yield _LEAVES_THE_QUEUE, scene(row.wait, "answered", f"{call} takes {place} after waiting {row.wait:.0f} s.")
    else:
        tried = next(n for n, step in enumerate(hunt) if step.group == row.group and row.trunk in step.trunks)
        passed = sum(len(step.trunks) for step in hunt[:tried])
        hunts = f" passes {passed} that it cannot take, and" if passed else ""
        yield _ARRIVES, scene(0, "carried", f"{call}{hunts} takes {place}.", tried)
    yield _ENDS, scene(row.wait + row.holding, "ends", f"The call on {place} ends.")


def scenes(result: Result) -> list[Scene]:
    """Of a run with `settings_for` and a log, for as long as the log has every call."""
    hunts = {name: hunt_of(result.scenario, name) for name in result.scenario.traffic}
    attempts = result.attempts.sort_values("time", kind="stable").head(_MOST_CALLS)
    is_cut = len(attempts) < len(result.attempts)
    end = min(attempts.time.max(), result.duration) if is_cut else result.duration
    ranked = []
    for number, row in enumerate(attempts.itertuples()):
        earlier = (0, 0)
        for rank, scene in _scenes_of(row, hunts[row.traffic]):
            earlier = max(earlier, (round(scene.time / result.tick), rank))  # a call of 0 s begins before it ends
            if scene.time <= end:
                ranked.append(((*earlier, number), scene))
    return [scene for _, scene in sorted(ranked, key=lambda pair: pair[0])]
