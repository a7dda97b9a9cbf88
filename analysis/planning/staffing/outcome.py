"""A staffing plan, with the service that its simulation gave."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from throwdown.simulator.basics import limits
from throwdown.simulator.basics.errors import ScenarioError, first_few
from throwdown.simulator.basics.units import show_clock
from throwdown.simulator.model.loading import load
from throwdown.simulator.model.scenario import Scenario

from ...formulas.arrays import Array
from .days import Day, nights_of, whole_of
from .forecast import Forecast, name_of_day
from .goal import Goal
from .trial import Counts, service_of

COLUMNS = (
    *("start", "calls", "holding", "agents", "scheduled", "service_level", "low", "high", "wait", "answer_wait"),
    *("abandoned", "occupancy", "erlang_c", "erlang_c_service_level", "miss_chance", "verdict"),
    "service_level_of",
)
_WAITS = ["wait", "answer_wait"]
_MANY_HANG_UP = 0.15
Simulated = tuple[Array, dict[int, Counts]]  # the agents in each interval, and what each day counted


@dataclass(frozen=True, eq=False)
class Staffing:
    """See docs/staffing.md for the columns of `steps` and `days`, and the keys of `totals`."""

    steps: pd.DataFrame = field(repr=False)
    days: pd.DataFrame = field(repr=False)
    totals: dict[str, Any]
    goal: Goal
    is_check: bool  # the agents were given, and not searched for
    notes: list[str]
    warnings: list[str]
    forecast: Forecast = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "steps": self.steps,
            "days": self.days,
            "totals": self.totals,
            **asdict(self.goal),
            "step": self.forecast.step,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def scenario(self) -> Scenario:
        """The forecast and these agents, from the first call to the last, for `simulate`."""
        whole = whole_of(self.forecast)
        if len(whole.calls) > limits.STEPS:
            raise ScenarioError(
                f"--write: a scenario holds {limits.STEPS:,} intervals, nights included, and this forecast spans "
                f"{len(whole.calls):,}; staff a part of it"
            )
        agents = np.zeros(len(self.forecast.calls), int)
        agents[self.forecast.is_listed] = self.steps.agents
        document = whole.scenario(agents[whole.span], self.goal)
        document["profile"] = {"start": show_clock(self.forecast.starts[whole.first]), **document["profile"]}
        return load({"title": "A staffing plan", **document})


def _by_interval(days: list[Day], simulated: Simulated, goal: Goal) -> pd.DataFrame:
    """It has a row of NaN for an interval in no working day."""
    agents, counts = simulated
    tables = []
    for number, day in enumerate(days):
        table = service_of(counts[number], agents[day.place]).set_axis(range(day.place.start, day.place.stop))
        if not goal.patience and not agents[day.span][-1]:  # callers are left with no agent, so their wait has no end
            table.loc[day.first + max(np.flatnonzero(agents[day.span]), default=0) :, _WAITS] = np.nan
        tables.append(table)
    return pd.concat(tables).reindex(range(len(agents)))


def _as_one(counts: Sequence[Counts], agents: int) -> dict[str, float]:
    """The figures of some whole days together."""
    # Days differ in their replications, so each unit counts as its mean.
    means = [Counts(*(part.sum(axis=1, keepdims=True) / own.days[:, :1] for part in own)) for own in counts]
    together = Counts(*np.sum(means, axis=0))._replace(days=np.ones((len(counts[0].days), 1)))
    replications = np.mean([own.days[:, 0].mean() for own in counts])
    figures = service_of(Counts(*(part * replications for part in together)), np.array([agents])).iloc[0].to_dict()
    return dict(figures) | {
        "miss_chance": float(np.mean([own.days[:, 1].sum() / own.days[:, 0].sum() for own in counts]))
    }


def _verdicts(service: pd.DataFrame, goal: Goal) -> Array:
    """A service level below the target is borderline if its interval reaches it."""
    level, high, abandoned, occupancy = service[["service_level", "high", "abandoned", "occupancy"]].to_numpy().T
    return np.select(
        [goal.is_missed(high, abandoned, occupancy), goal.is_missed(level, abandoned, occupancy)],
        ["misses", "borderline"],
        "meets",
    )


def _warnings(steps: pd.DataFrame, goal: Goal, forecast: Forecast) -> Iterator[str]:
    def where(is_so: pd.Series) -> str:
        return first_few(steps.start[is_so].tolist(), 4)

    if not goal.abandoned and (is_many := steps.abandoned > _MANY_HANG_UP).any():
        yield (
            f"Up to {steps.abandoned.max() * 100:.0f} % of callers hang up (at {where(is_many)}). To limit that, add "
            "--abandoned."
        )
    if forecast.agents is None and forecast.is_open_round_the_clock and steps.agents[0] < steps.erlang_c[0]:
        yield (
            f"The plan starts at {steps.start[0]} with nobody on a call. If calls come before that too, its first "
            f"interval needs about {steps.erlang_c[0]:,} agents, and not {steps.agents[0]:,}. For an exact figure, "
            "start the forecast a day earlier."
        )
    work = (steps.calls * steps.holding * (1 - steps.abandoned)).sum() / 3600
    if work > 1.03 * (hours := steps.agents.sum() * forecast.step / 3600):
        yield (
            f"The calls that are answered take {work:,.1f} hours, but the plan has only {hours:,.1f} agent-hours. The "
            "rest is done by agents who stay past their time."
        )
    if (is_unstaffed := (steps.calls > 0) & (steps.agents == 0)).any():
        yield f"Calls come when there are no agents, at {where(is_unstaffed)}."
    is_shut = (steps.calls == 0) & (steps.agents == 0) & (steps.calls.shift() > 0)
    is_shut &= ~nights_of(forecast)[forecast.is_listed] & (steps.wait.shift() > 2 * steps.wait.median())
    if is_shut.any() and not goal.patience:
        yield (
            f"Callers who still wait when the lines close at {where(is_shut)} are taken to wait until they open again. "
            "That lengthens the mean wait just before."
        )


def _summary(steps: pd.DataFrame, counts: list[Counts], erlang_counts: list[Counts]) -> dict[str, Any]:
    """Of some whole days."""
    with_calls = steps[steps.calls > 0]
    sums = {key: int(steps[key].sum()) for key in ("agents", "scheduled", "erlang_c")}
    summary = {
        "intervals": len(with_calls),
        "calls": float(steps.calls.sum()),
        **sums,
        **_as_one(counts, sums["agents"]),
        "missed": int((with_calls.verdict == "misses").sum()),
        "erlang_c_service_level": _as_one(erlang_counts, sums["erlang_c"])["service_level"],
        "erlang_c_missed": int((with_calls.erlang_c_verdict == "misses").sum()),
    }
    has_endless_waits = (with_calls.wait.isna() & with_calls.service_level.notna()).any()
    return summary | dict.fromkeys(_WAITS, np.nan) if has_endless_waits else summary


def outcome_of(forecast: Forecast, goal: Goal, days: list[Day], plan: Simulated, by_erlang_c: Simulated) -> Staffing:
    (agents, counts), (erlang_c, erlang_counts) = plan, by_erlang_c
    service, delivered = _by_interval(days, plan, goal), _by_interval(days, by_erlang_c, goal)
    steps = service.assign(
        start=[forecast.name(interval) for interval in range(len(agents))],
        calls=forecast.calls,
        holding=forecast.holding,
        agents=agents,
        scheduled=goal.scheduled(agents),
        verdict=np.where(forecast.calls > 0, _verdicts(service, goal), ""),
        service_level_of=goal.service_level_of,
        erlang_c=erlang_c,
        erlang_c_service_level=delivered.service_level,
        erlang_c_verdict=_verdicts(delivered, goal),
    )
    by_day = [
        {"day": name_of_day(forecast.starts[day.place.start], forecast.naming)}
        | _summary(steps[day.place], [counts[number]], [erlang_counts[number]])
        for number, day in enumerate(days)
    ]
    totals = _summary(steps, list(counts.values()), list(erlang_counts.values()))
    steps = steps.loc[forecast.is_listed, list(COLUMNS)].reset_index(drop=True)
    warnings = [*forecast.warnings, *_warnings(steps, goal, forecast)]
    is_check = forecast.agents is not None
    return Staffing(steps, pd.DataFrame(by_day), totals, goal, is_check, forecast.notes, warnings, forecast)
