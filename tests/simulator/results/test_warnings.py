"""The warnings of a run."""

from support import one_group

from throwdown import simulate


def test_a_run_that_cannot_have_settled_warns():
    queue = one_group(93, 100, group={"queue": "unlimited"})
    assert "Raise run.warmup" in simulate(queue, calls=1e5, warmup=100).warnings[0]
    assert "too short" in simulate(queue, calls=1000).warnings[0]
    assert not simulate(queue).warnings
