"""What Wilkinson says of Figs. 31 and 39 in words and counts, tested against simulated sets of hours.

The readings are lost, and so are the loads of the hours. Ours are spread evenly over the range that he gives.
"""

from typing import NamedTuple

import numpy as np

from throwdown.simulator.model.loading import load_with
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.replication import Job
from throwdown.simulator.tallies.entries import CARRIED, OVERFLOWED
from throwdown.simulator.tallies.registers import COUNT, USAGE
from throwdown.simulator.tallies.tally import Tally

from ... import formulas as f
from ...formulas.arrays import Array
from ..paper import RARE, Tolerance, within_spread
from ..study import Study, Workings
from .route import FINAL, high_usage, hour_of

SETS = 60
HOURS = 25  # of Fig. 31
WITH_SPECIAL_REGISTERS = np.linspace(0, HOURS - 1, 17).round().astype(int)  # the 17 of Fig. 39
ALMOST_IDENTICAL = 0.1  # our reading of his words: two losses differ by less than this share of their mean
_IN_WORDS = Tolerance("true in 1 set of hours in 100", 0, reach=1 - RARE)
_ENDS = 5  # hours that count as the light ones, and as the heavy ones


class Hours(NamedTuple):
    """What the meters of the final route read, and what follows from them. Arrays are [set, hour]."""

    trunks: Array  # [hour]
    true_means: Array  # [hour]
    lost: Array  # the share of all its calls
    first_routed: Array  # the share of those that is lost
    overflow_calls: Array  # likewise
    means: Array  # A′ and V′, by the estimate of section 7.3.2
    variances: Array
    carried: Array

    @property
    def by_equivalent_random(self) -> Array:
        return np.asarray(f.peaked_blocking(self.means, self.variances, self.trunks))

    @property
    def by_erlang_b(self) -> Array:
        return np.asarray(f.erlang_b(self.means, self.trunks))

    @property
    def by_poisson(self) -> Array:
        return np.asarray(f.poisson_summation(self.carried, self.trunks))

    def counts(self, almost: float = ALMOST_IDENTICAL) -> Array:
        """[set, 3]: the hours of Fig. 39 in which overflow calls lose almost the same, more, and less."""
        first, others = (share[:, WITH_SPECIAL_REGISTERS] for share in (self.first_routed, self.overflow_calls))
        is_alike = abs(others - first) <= almost * (others + first) / 2
        outcomes = [is_alike, ~is_alike & (others > first), ~is_alike & (others < first)]
        return np.asarray(np.stack(outcomes, axis=-1).sum(axis=1))


def _meters(job: Job, tally: Tally) -> Array:
    """[usage, peg count or overflows; group]. After the groups come the first-routed calls of the final route."""
    network = job.plan.network
    is_first_routed = network.parcels[:, 0] == network.traffic.index(FINAL)
    names = [*(name for name in network.groups if name != FINAL), FINAL]
    parcels = tally.parcels.sum(axis=0)
    totals = np.array([parcels[chosen].sum(axis=0) for chosen in (*map(network.parcels_at, names), is_first_routed)])
    return np.array(
        [totals[:, CARRIED, USAGE] / job.plan.duration, totals[..., COUNT].sum(axis=1), totals[:, OVERFLOWED, COUNT]]
    )


def _with_random_overflow(hour: Scenario) -> Scenario:
    """What the high-usage groups refuse is lost there, and as much random traffic is offered in its place."""
    names, loads, trunks = high_usage(hour)
    stand_in = {"load": float(np.sum(f.overflow_moments(loads, trunks)[0])), "route": [FINAL]}
    return load_with(hour, {f"traffic.{name}.route": [name] for name in names} | {"traffic.stand-in": stand_in})


def simulated_hours(study: Study, scenario: Scenario, ends: Array, *, is_overflow_random: bool = False) -> Hours:
    """`ends` are the (A′, V′) of the lightest hour and of the heaviest."""
    points = np.linspace(ends[0], ends[1], HOURS)
    trunks = 64 + 3 * np.arange(HOURS) % 8
    readings = []
    for index, (point, size) in enumerate(zip(points, trunks.tolist(), strict=True)):
        hour = load_with(hour_of(scenario, *point), {f"groups.{FINAL}.trunks": size})
        hour = _with_random_overflow(hour) if is_overflow_random else hour
        readings.append(
            study.runs(hour, SETS if study.engine == "fast" else 3, _meters, stream=index + 1, duration="1 h")
        )
    usage, offers, overflows = np.transpose(readings, (2, 1, 0, 3))  # each is [set, hour, group]
    names, _, sizes = high_usage(scenario)
    loads = (usage * offers / (offers - overflows))[..., : len(names)]  # in the order of their names
    sizes = [size for _, size in sorted(zip(names, sizes, strict=True))]
    means, variances = f.peg_count_estimate(usage[..., -2], offers[..., -2], overflows[..., -2], loads, sizes)
    shares = overflows / offers
    of_others = (overflows[..., -2] - overflows[..., -1]) / (offers[..., -2] - offers[..., -1])
    return Hours(trunks, points[:, 0], shares[..., -2], shares[..., -1], of_others, means, variances, usage[..., -2])


def compare_hours(study: Workings, hours: Hours) -> None:
    in_counts = {
        "Fig. 31: the least loss of 25 hours": hours.lost.min(axis=1),
        "Fig. 31: the greatest loss": hours.lost.max(axis=1),
        "Fig. 31: theory over observation, on average": hours.by_equivalent_random.sum(axis=1) / hours.lost.sum(axis=1),
        "Fig. 31: hours in which Erlang B is too low": (hours.by_erlang_b < hours.lost).sum(axis=1),
    }
    outcomes = ("almost identical losses", "overflow calls losing more", "overflow calls losing less")
    in_counts |= {
        f"Fig. 39: hours with {words}": counts for words, counts in zip(outcomes, hours.counts().T, strict=True)
    }
    for item, samples in in_counts.items():
        study.figure(item, *within_spread(samples))
    excess = hours.by_poisson - hours.lost
    in_words = {
        "Fig. 31: the Poisson summation is too high at light loads": excess[:, :_ENDS].sum(axis=1) > 0,
        "Fig. 31: and too low at heavy loads": excess[:, -_ENDS:].sum(axis=1) < 0,
    }
    for item, holds in in_words.items():
        study.figure(item, holds.mean(), _IN_WORDS)
