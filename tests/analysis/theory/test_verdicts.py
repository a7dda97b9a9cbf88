"""A verdict needs evidence."""

from dataclasses import replace

import pytest
from support import one_group

import throwdown


def verdicts(result, measure):
    return set(throwdown.compare(result).query("measure == @measure and scope == 'traffic'").verdict)


def test_a_run_that_lost_no_call_cannot_tell(cli):
    out = cli("run loss-group --set groups.lines.trunks=60").out
    assert "cannot tell" in out and "agrees" not in out


@pytest.mark.parametrize(
    ("scenario", "measure"),
    [
        (one_group(10, 24), "loss"),
        (one_group(10, 24, retry={"after": "exponential 30 s"}), "attempts"),
        (one_group(10, 24, group={"queue": "unlimited"}, top={"run": {"answer_within": 1}}), "service_level"),
    ],
)
def test_a_few_events_cannot_tell_but_many_can(scenario, measure):
    assert verdicts(throwdown.simulate(scenario, calls=1e5), measure) == {"cannot tell"}
    assert "agrees" in verdicts(throwdown.simulate(scenario, calls=1.5e7), measure)


def test_seeing_nothing_still_refutes_a_formula_that_expects_much():
    result = throwdown.simulate(one_group(10, 60), calls=1e5)
    assert verdicts(replace(result, scenario=throwdown.load(one_group(10, 15))), "loss") == {"disagrees"}


def test_what_cannot_happen_needs_no_events():
    assert verdicts(throwdown.simulate(one_group(4, 8, retry={"after": "exponential 9 s"}), calls=1e5), "loss") == {
        "agrees"
    }


def test_a_bound_holds_only_on_evidence():
    def verdict(trunks):
        result = throwdown.simulate(one_group(10, trunks, retry={"after": "constant 30 s"}), calls=1e5)
        return set(throwdown.compare(result).query("method == 'kosten-bound' and measure == 'blocking'").verdict)

    assert (verdict(14), verdict(40)) == ({"holds"}, {"cannot tell"})
