"""The calls that a run is offered."""

import pandas as pd

import throwdown


def test_the_calls_do_not_change_with_the_trunks_or_the_warm_up():
    def offered(trunks):
        group = {"trunks": trunks, "queue": "unlimited"}
        document = {"holding": 9, "groups": {"a": group}, "traffic": {"x": {"load": 7, "route": ["a"]}}}
        result = throwdown.simulate(document, calls=3000, log=True, engine="fast")
        return result.warmup, result.attempts[["replication", "call", "time", "holding"]]

    (long, tight), (short, ample) = offered(8), offered(12)
    assert long > short
    pd.testing.assert_frame_equal(tight, ample)
