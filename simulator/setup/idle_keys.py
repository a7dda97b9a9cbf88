"""Keys that are valid, but that do nothing in this scenario. Whoever wrote one expects an effect, and must be told."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ..basics.errors import first_few, key_path
from ..basics.slips import odd_daily_rate, odd_seconds
from ..model.route import Choice
from ..model.scenario import Scenario
from ..model.traffic import Retry, Traffic
from .planner import is_random
from .stability import never_blocked

Idle = tuple[str, str]  # a key, and why it does nothing
_INHERITED = ("holding", "patience", "retry", "profile")
_NO_OVERFLOW = "the group is the first choice of all its traffic, and a reserve bars only overflow from elsewhere"
_AMPLE = "the first choice has a trunk for every one of the `sources`"


def idle_keys(scenario: Scenario) -> list[str]:
    """A warning for each reason, with the keys that it applies to."""
    keys_by_reason = defaultdict(list)
    for key, reason in _Inspection(scenario).idle():
        keys_by_reason[reason].append(key)
    warnings = [
        f"{first_few(keys, 4)}: {'does' if len(keys) == 1 else 'do'} nothing, as {reason}."
        for reason, keys in keys_by_reason.items()
    ]
    return warnings + list(dict.fromkeys(filter(None, _slips(scenario))))[:2]


def _slips(scenario: Scenario) -> Iterator[str | None]:
    """Of calling rates."""
    keys = scenario.document.keys
    for name, written in keys.get("traffic", {}).items():
        if not scenario.traffic[name].profile:
            yield odd_daily_rate(key_path("traffic", name, "load"), written.get("load"))
        if "call" in str(written.get("load")).lower():
            key = key_path("traffic", name, "holding") if "holding" in written else "holding"
            yield odd_seconds(key, written.get("holding", keys.get("holding")))


def _limits_of_retry(retry: Retry, path: tuple[str, ...]) -> Iterator[Idle]:
    if retry.schedule and retry.attempts:
        if retry.attempts > len(retry.schedule) + 1:
            yield key_path(*path, "attempts"), "the `schedule` runs out first; list more intervals"
        elif retry.attempts <= len(retry.schedule):
            yield key_path(*path, "schedule", retry.attempts - 1), "the limit on `attempts` comes first; raise that"


class _Inspection:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.never_blocked = never_blocked(scenario)
        self.users: dict[str, list[Traffic]] = defaultdict(list)
        for traffic in scenario.traffic.values():
            for group in traffic.groups:
                self.users[group].append(traffic)

    def idle(self) -> Iterator[Idle]:
        for name in self.scenario.groups:
            yield from self._of_group(name)
        for name in self.scenario.traffic:
            yield from self._of_traffic(name)
        yield from self._of_top()
        yield from self._of_run()

    def _of_group(self, name: str) -> Iterator[Idle]:
        scenario, group, users = self.scenario, self.scenario.groups[name], self.users[name]

        def key(word: str) -> str:
            return key_path("groups", name, word)

        if not users:
            yield key_path("groups", name), "no traffic has it on its route; add it to a `route`"
            return
        calling = [traffic for traffic in users if traffic.erlangs or traffic.records]
        if group.reserve and not any(
            choice.reserve is None and scenario.reserve_against(traffic, name, choice)
            for traffic in calling
            for choice in traffic.route
            if name in choice.links
        ):
            has_own = any(choice.reserve is not None and choice.group == name for t in calling for choice in t.route)
            yield key("reserve"), "the choices that it would bar have their own `reserve`" if has_own else _NO_OVERFLOW
        choices = [choice for traffic in users for choice in traffic.route if name in choice.links]
        if group.queue and (reason := self._why_none_waits(name, any(choice.is_plain for choice in choices))):
            yield key("queue"), reason
        if "discipline" in group.model_fields_set and not group.queue:
            yield key("discipline"), "the group has no `queue` for calls to wait in; give it one"
        elif group.discipline != "fifo" and group.queue == 1:
            yield key("discipline"), "only one call can wait"
        reaches = [choice.any or len(choice.trunks or ()) or group.trunks for choice in choices]
        if group.hunt == "random" and max(reaches) == 1:
            yield key("hunt"), "there is only one trunk to choose"
        if all(choice.trunks for choice in choices):
            listed = {trunk for choice in choices for trunk in choice.trunks or ()}
            if unlisted := [trunk for trunk in range(1, group.trunks + 1) if trunk not in listed]:
                yield f"{key('trunks')} (number {first_few(unlisted, 6)})", "no route lists it"

    def _why_none_waits(self, group: str, is_chosen_whole: bool) -> str | None:
        if not is_chosen_whole:
            return (
                "graded and tandem choices never queue, nor do those with `after` or `reserve`; name the whole group "
                "in a route too"
            )
        if not any(group in self.scenario.queues_on(traffic) for traffic in self.users[group]):
            return "an unlimited queue earlier on each route takes every call that waits"
        callers = sum(traffic.width * (traffic.sources or math.inf) for traffic in self.users[group])
        if callers <= min(self.scenario.groups[group].by_step, default=self.scenario.groups[group].trunks):
            return "the group has a trunk for every one of the `sources`"
        return None

    def _of_traffic(self, name: str) -> Iterator[Idle]:
        traffic = self.scenario.traffic[name]
        written = self.scenario.document.keys.get("traffic", {}).get(name, {})
        for rule in ("patience", "retry"):
            if written.get(rule, False) is not False and (reason := self._why_unused(rule, name)):
                yield key_path("traffic", name, rule), reason
        if traffic.retry and "retry" in written:
            yield from self._parts_of_retry(traffic.retry, ("traffic", name, "retry"), [name])
            if traffic.sources and (traffic.retry.positions or 0) >= traffic.sources:
                yield key_path("traffic", name, "retry", "positions"), "the `sources` cannot fill so many"
        if "priority" in written and not self._meets_another_priority(traffic):
            yield key_path("traffic", name, "priority"), "no call of another priority waits for the same trunks"
        for place, choice in enumerate(traffic.route):
            earlier = traffic.route[:place]
            is_repeated = choice in earlier and not choice.any  # with `any` it draws afresh
            if is_repeated or any(other.is_plain and other.group in choice.links for other in earlier):
                yield key_path("traffic", name, "route", place), "an earlier choice has just found those trunks busy"
            elif reason := self._why_closed(traffic, choice):
                yield key_path("traffic", name, "route", place), reason
            elif place and name in self.never_blocked:
                yield key_path("traffic", name, "route", place), _AMPLE

    def _why_closed(self, traffic: Traffic, choice: Choice) -> str | None:
        for name in choice.links:
            trunks = self.scenario.groups[name].trunks
            if 0 < trunks < traffic.width:
                return "the group has fewer trunks than the `width` of one call"
            if 0 < trunks < self.scenario.trunks_needed(traffic, name, choice):
                whose = "group" if choice.reserve is None else "choice"
                return f"the {whose}'s `reserve` keeps all its trunks; lower that"
        return None

    def _meets_another_priority(self, traffic: Traffic) -> bool:
        def answering(own: Traffic) -> set[str]:
            queues = self.scenario.queues_on(own)
            return {*queues, *(choice.group for choice in own.helpers if queues)}

        return any(
            other.priority != traffic.priority and group in answering(other)
            for group in answering(traffic)
            for other in self.users[group]
        )

    def _parts_of_retry(self, retry: Retry, path: tuple[str, ...], names: list[str]) -> Iterator[Idle]:
        yield from _limits_of_retry(retry, path)
        traffics = [self.scenario.traffic[name] for name in names]
        if retry.abandoned and not any(own.patience and self.scenario.queues_on(own) for own in traffics):
            yield key_path(*path, "abandoned"), "no caller hangs up in a queue; give them a `queue` and a `patience`"
        queues = [[self.scenario.groups[group].queue for group in self.scenario.queues_on(own)] for own in traffics]
        if retry.abandoned and retry.persistence not in (0, 1) and all(math.inf in places for places in queues):
            yield (
                key_path(*path, "persistence"),
                "it is for calls that are turned away, and an unlimited queue turns none",
            )

    def _why_unused(self, rule: str, name: str) -> str | None:
        """Why a rule that a traffic is given never comes into play."""
        traffic = self.scenario.traffic[name]
        places = [self.scenario.groups[group].queue for group in self.scenario.queues_on(traffic)]
        if rule in ("patience", "retry") and name in self.never_blocked:
            return _AMPLE
        if rule == "patience" and not places:
            return "these calls can join no queue; give a group on their route a `queue`"
        if rule == "retry" and not traffic.retry:
            return "its `persistence`, `attempts` or `positions` allows no second attempt"
        if rule == "retry" and math.inf in places and not traffic.rings_again:
            return "an unlimited queue turns no call away; `abandoned` makes callers who hang up try again"
        return None

    def _of_top(self) -> Iterator[Idle]:
        scenario = self.scenario
        written = scenario.document.keys.get("traffic", {})
        for rule in _INHERITED:
            if getattr(scenario, rule) is None:
                continue
            heirs = [name for name in scenario.traffic if rule not in written.get(name, {})]
            if rule == "holding":
                heirs = [name for name in heirs if not scenario.traffic[name].records]
            reasons = [self._why_unused(rule, name) for name in heirs]
            if not heirs:
                yield rule, "every traffic has its own"
            elif all(reasons):
                yield rule, str(reasons[0])
            elif rule == "retry" and scenario.retry:
                yield from self._parts_of_retry(scenario.retry, ("retry",), heirs)

    def _of_run(self) -> Iterator[Idle]:
        scenario, run = self.scenario, self.scenario.run
        if "service_level_of" in run.model_fields_set and run.answer_within is None:
            yield "run.service_level_of", "there is no service level without `answer_within`; add that"
        if scenario.is_replay and not is_random(scenario):
            for key in ("calls", "seed", "replications"):
                if key in run.model_fields_set and (key, run.replications) != ("replications", 1):
                    yield f"run.{key}", "these recorded calls are offered once, and nothing in the scenario is random"
        elif not scenario.is_steady and run.calls and run.replications:
            yield "run.calls", "`replications` already sets the number of passes; remove one of the two"
