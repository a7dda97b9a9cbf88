"""The methods of `predict`. Each takes a `System` and yields rows, or nothing where it does not apply."""

from collections.abc import Callable, Iterable

from .markov.measures import markov
from .methods import loss_networks, one_group, overflow, retrials
from .system import Row, System

# Where several methods predict one figure, the best is the first exact one, or else the first.
METHODS: dict[str, Callable[[System], Iterable[Row]]] = {
    "poisson": one_group.poisson,
    "engset": one_group.engset,
    "ideal-grading": one_group.ideal_grading,
    "erlang-constant": one_group.erlang_constant,
    "molina": one_group.molina,
    "erlang-a": one_group.erlang_a,
    "finite-queue": one_group.finite_queue,
    "erlang-c": one_group.erlang_c,
    "w-formula": retrials.w_formula,
    "product-form": loss_networks.product_form,
    "random-resubmission": retrials.random_resubmission,
    "parcel-rule": overflow.parcel_rule,
    "equivalent-random": overflow.equivalent_random,
    "brockmeyer": overflow.brockmeyer,
    "erlang-fixed-point": loss_networks.erlang_fixed_point,
    "negative-binomial": overflow.negative_binomial,
    "hayward": overflow.hayward,
    "rapp": overflow.rapp,
    "erlang-b": overflow.erlang_b,
    "kosten": overflow.kosten,
    "markov": markov,
    "poisson-summation": retrials.poisson_summation,
    "variance-difference": overflow.variance_difference,
    "kosten-limits": overflow.kosten_limits,
    "kosten-bound": retrials.kosten_bound,
}
