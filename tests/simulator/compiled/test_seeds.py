import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from throwdown.simulator.compiled.seeds import pool_of, stream_from


@pytest.mark.lowest
@given(st.integers(0, 2**128) | st.just(2**128), st.integers(0, 10**6))
def test_a_stream_is_the_one_that_numpy_gives(seed, replication):
    numpys = np.random.SeedSequence(seed, spawn_key=(replication, 0)).generate_state(1, np.uint64).view(np.int64)[0]
    assert stream_from(pool_of(seed), replication) == numpys
