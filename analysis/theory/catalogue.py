"""The methods of `predict`."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .markov.measures import markov
from .markov.stand_in import as_exponential
from .methods import bursts, loss_networks, one_group, one_link, overflow, priorities, retrials, routes
from .system import Row, System


class Method(NamedTuple):
    predict: Callable[[System], Iterable[Row]]  # yields nothing where it does not apply
    title: str  # its name in a sentence
    knows_peakedness: bool = False  # otherwise it takes peaked traffic as random, and is then only an approximation
    is_for_any_queue: bool = False  # otherwise it is not tried on a system that is `beyond_the_classics`
    improves_on: str = ""  # a classical method, whose figure is shown beside its own


TRANSIENT = "transient"  # it takes a whole day at once, and so says nothing of a steady system
LAST_RESORT = "as-exponential"  # it is slow, so it is tried only by name, or for traffic that no other method covers
COSTLY_APPROXIMATIONS = ("interrupted-poisson", "equivalent-route", LAST_RESORT)  # they are never exact
# Where several methods predict one figure, the best is the first exact one, or else the first. So of those that apply
# to the same cases, the one with the smaller errors in `validate` comes first.
METHODS = {
    TRANSIENT: Method(lambda system: (), "the transient solution"),
    "poisson": Method(one_group.poisson, "Poisson's law", knows_peakedness=True, is_for_any_queue=True),
    "cobham": Method(priorities.cobham, "Cobham's formula", is_for_any_queue=True),
    "engset": Method(one_group.engset, "Engset's formula"),
    "ideal-grading": Method(one_group.ideal_grading, "Erlang's ideal grading"),
    "erlang-constant": Method(one_group.erlang_constant, "Erlang's law for constant holding"),
    "molina": Method(one_group.molina, "Molina's formula"),
    "erlang-a": Method(one_group.erlang_a, "Erlang A"),
    "finite-queue": Method(one_group.finite_queue, "the formula of a finite queue"),
    "erlang-c": Method(one_group.erlang_c, "Erlang C"),
    "equivalent-route": Method(routes.equivalent_route, "the equivalent route method", improves_on="w-formula"),
    "w-formula": Method(retrials.w_formula, "Wilkinson's W-formula"),
    "kaufman-roberts": Method(one_link.kaufman_roberts, "the Kaufman–Roberts recursion"),
    "guard-channels": Method(one_link.guard_channels, "the formula of guard channels"),
    "product-form": Method(loss_networks.product_form, "the product form"),
    "random-resubmission": Method(retrials.random_resubmission, "the method of random resubmission"),
    "interrupted-poisson": Method(
        bursts.interrupted_poisson,
        "the interrupted Poisson method",
        knows_peakedness=True,
        improves_on="equivalent-random",
    ),
    "parcel-rule": Method(overflow.parcel_rule, "the parcel rule", knows_peakedness=True),
    "equivalent-random": Method(overflow.equivalent_random, "the equivalent random method", knows_peakedness=True),
    "brockmeyer": Method(overflow.brockmeyer, "Brockmeyer's formula", knows_peakedness=True),
    "erlang-fixed-point": Method(loss_networks.erlang_fixed_point, "the Erlang fixed point"),
    "negative-binomial": Method(overflow.negative_binomial, "the negative binomial fit"),
    "hayward": Method(overflow.hayward, "Hayward's rule"),
    "rapp": Method(overflow.rapp, "Rapp's rule"),
    "erlang-b": Method(overflow.erlang_b, "Erlang B", knows_peakedness=True),
    "kosten": Method(overflow.kosten, "Kosten's law", knows_peakedness=True),
    "markov": Method(markov, "the Markov chain", knows_peakedness=True),
    LAST_RESORT: Method(as_exponential, "the Markov chain for exponential times", knows_peakedness=True),
    "poisson-summation": Method(retrials.poisson_summation, "the Poisson summation"),
    "variance-difference": Method(
        overflow.variance_difference, "the difference of the variances", knows_peakedness=True
    ),
    "kosten-limits": Method(overflow.kosten_limits, "Kosten's limit", knows_peakedness=True),
    "kosten-bound": Method(retrials.kosten_bound, "Kosten's bound"),
}
