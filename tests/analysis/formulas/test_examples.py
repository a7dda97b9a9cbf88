"""Every formula has an example that runs, and refuses what is out of range by name."""

import doctest
import inspect
import math
import sys

import numpy as np
import pytest

from throwdown import analysis

pytestmark = pytest.mark.lowest

GOOD = {
    **{
        "load": 3.0,
        "trunks": 5,
        "mean": 3.0,
        "variance": 5.0,
        "count": 2,
        "blocking": 0.1,
        "delayed": 0.1,
        "time": 0.5,
    },
    **{"trunk": 2, "carried": 2.0, "sources": 9, "reach": 2, "order": 2, "peakedness": 1.5, "share": 0.5, "rate": 2.0},
    **{"demand": 3.0, "stock": 4, "patience": 1.0, "queue": 3, "return_rate": 2.0, "return_time": 0.5},
    **{"offers": 100, "overflows": 5, "variation": 0.2},
}
WHOLE_NETWORKS = {"erlang_fixed_point", "product_form", "grading_bounds", "final_route_target", "kaufman_roberts"}
DISTRIBUTIONS = {"joint_distribution", "overflow_distribution", "state_probabilities"}
OF_NUMBERS = sorted(set(analysis.__all__) - WHOLE_NETWORKS)


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: GOOD[p.name] for p in parameters if p.default is p.empty}


@pytest.mark.parametrize("name", analysis.__all__)
def test_the_example_in_the_docstring(name):
    function = getattr(analysis, name)
    (test,) = doctest.DocTestFinder().find(function, globs=vars(sys.modules[function.__module__]))
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", OF_NUMBERS)
@pytest.mark.parametrize("bad", [-1, math.nan, "many"])
def test_a_bad_argument_is_named(name, bad):
    function = getattr(analysis, name)
    for key in arguments(function):
        with pytest.raises(ValueError, match=f"^{key} must"):
            function(**arguments(function) | {key: bad})


@pytest.mark.parametrize("name", sorted(set(OF_NUMBERS) - DISTRIBUTIONS))
def test_arrays_give_what_numbers_give(name):
    function = getattr(analysis, name)
    given = arguments(function)
    first = next(iter(given))
    values = [given[first], given[first] + 1]
    together = np.array(function(**given | {first: np.array(values)}))
    apart = np.array([function(**given | {first: value}) for value in values]).T
    assert together[..., -1] == pytest.approx(apart[..., -1], rel=1e-10)
    assert together == pytest.approx(apart, rel=1e-10)


@pytest.mark.parametrize("name", OF_NUMBERS)
def test_extremes_give_a_number_or_a_refusal(name):
    function = getattr(analysis, name)
    given, answered = arguments(function), 0
    for first in (0, 1e-6, 0.3, 40, 1e3):
        for trunks in (0, 1, 40, 300):
            extreme = {"load": first, "mean": first, "variance": 2 * first, "trunks": trunks}
            try:
                answer = np.array(function(**{key: extreme.get(key, value) for key, value in given.items()}))
            except ValueError as error:
                assert str(error).split()[0] in given
            else:
                answered += 1
                assert (answer >= 0).all(), (first, trunks)
    assert answered
