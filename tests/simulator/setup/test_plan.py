"""Planning a run."""

from hypothesis import given
from hypothesis import strategies as st
from strategies import scenarios

import throwdown
from throwdown import ScenarioError
from throwdown.simulator.setup.planner import make_plan

ODD = st.sampled_from(
    [
        0,
        -1,
        1e-320,
        1e-9,
        0.5,
        7,
        1e12,
        1e300,
        10**400,
        True,
        "",
        "1e999",
        "constant 0 s",
        "5 d",
        "\0",
        [],
        [[]],
        [0],
        {},
        {"": 1},
    ]
)


def keys_of(value):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield value, key
        yield from keys_of(item)


@given(scenarios(steady=False), st.data())
def test_any_damaged_scenario_gives_a_plan_or_a_clear_error(document, data):
    for _ in range(10):
        damaged = throwdown.load(document).to_dict()
        table, key = data.draw(st.sampled_from(list(keys_of(damaged))))
        table[key] = data.draw(ODD)
        try:
            plan = make_plan(throwdown.load(damaged))
        except ScenarioError as error:
            assert str(error).startswith("scenario: ")
        else:
            assert plan.duration > 0 and len(plan.network.parcels)
