"""What a staffing plan must achieve in every interval, and what is assumed of the callers."""

import math
from dataclasses import dataclass

import numpy as np

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.options import parsed_option, share_option
from throwdown.simulator.basics.units import parse_duration, parse_service_level, parse_share
from throwdown.simulator.model.run import parse_counting

from ...formulas.arrays import Array

_HIGHEST_LEVEL = 0.999  # a simulation of any length that we can afford cannot confirm more
_LEAST_OCCUPANCY = 0.1
_MOST_VARIATION = 0.5


@dataclass(frozen=True)
class Goal:
    """Shares run from 0 to 1, and times are in seconds."""

    service_level: float
    answer_within: float
    service_level_of: str = "offered"
    abandoned: float | None = None
    max_occupancy: float | None = None
    patience: float | None = None
    variation: float = 0.0
    shrinkage: float = 0.0

    def is_missed(self, service_level: Array, abandoned: Array, occupancy: Array | float = 0.0) -> Array:
        """A figure that is NaN, as where no calls came, misses nothing."""
        is_short = service_level < self.service_level
        return np.asarray(
            is_short | (abandoned > (self.abandoned or math.inf)) | (occupancy > (self.max_occupancy or math.inf))
        )

    def scheduled(self, agents: Array) -> Array:
        """The people to schedule, so that these are left on the telephones."""
        return np.ceil(agents / (1 - self.shrinkage) - 1e-9).astype(int)

    def on_telephones(self, scheduled: Array) -> Array:
        return np.floor(scheduled * (1 - self.shrinkage) + 1e-9).astype(int)


def _service_level(service_level: object, answer_within: object) -> tuple[float, float]:
    if service_level is None:
        raise ScenarioError("--service-level: missing; give the target, as 80/20 for 80 % of calls within 20 s")
    if str(service_level).isdigit() and int(str(service_level)) > 1:
        service_level = f"{service_level}%"
    share, within = parsed_option("--service-level", service_level, parse_service_level)
    if answer_within is not None:
        also = parsed_option("--answer-within", answer_within, parse_duration)
        if within not in (None, also):
            raise ScenarioError(f"--answer-within: is {also:g} s, but --service-level says {within:g} s; give one")
        within = also
    if share > _HIGHEST_LEVEL:
        why = "cannot be met, as calls come at random and some may always have to wait"
        if share < 1:
            why = "is more than a simulation can confirm"
        raise ScenarioError(f"--service-level: {share * 100:g} % {why}; ask for {_HIGHEST_LEVEL * 100:g} % or less")
    if share < 0.05:
        raise ScenarioError(f"--service-level: {share * 100:g} % is hardly a target; write 80/20 for 80 % within 20 s")
    if within is None:
        raise ScenarioError(f"--service-level: needs a time; write {share * 100:g}/20 for answers within 20 s")
    return share, within


def _share_within(name: str, value: object, least: float, most: float) -> float:
    share = parsed_option(name, value, parse_share)
    if not least <= share <= most:
        raise ScenarioError(f"{name}: {share * 100:g} % is out of range; give from {least * 100:g}% to {most * 100:g}%")
    return share


def goal_of(
    service_level: object,
    answer_within: object,
    service_level_of: object,
    abandoned: object,
    max_occupancy: object,
    patience: object,
    variation: object,
    shrinkage: object,
) -> Goal:
    """From the arguments of `staff`, of which any may be None."""
    share, within = _service_level(service_level, answer_within)
    counting = parsed_option("--service-level-of", service_level_of or "offered", parse_counting)
    mean_patience = None if patience is None else parsed_option("--patience", patience, parse_duration)
    if mean_patience is not None and mean_patience < 1:
        raise ScenarioError("--patience: is the mean time that a caller will wait; give 1 s or more, as 90s or 3min")
    most_abandoned = None
    if abandoned is not None:
        if mean_patience is None:
            raise ScenarioError("--abandoned: needs --patience, as without it no caller ever hangs up")
        most_abandoned = share_option("--abandoned", abandoned)
        _share_within("--abandoned", most_abandoned, round(1 - _HIGHEST_LEVEL, 9), 1)
    return Goal(
        service_level=share,
        answer_within=within,
        service_level_of=counting,
        abandoned=most_abandoned,
        max_occupancy=None
        if max_occupancy is None
        else _share_within("--max-occupancy", max_occupancy, _LEAST_OCCUPANCY, 1),
        patience=mean_patience,
        variation=_share_within("--variation", variation or 0, 0, _MOST_VARIATION),
        shrinkage=_share_within("--shrinkage", shrinkage or 0, 0, 0.9),
    )
