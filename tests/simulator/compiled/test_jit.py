"""Compiling, and Numba's cache."""

import subprocess
import sys


def test_without_a_writable_cache(tmp_path):
    script = (
        "import numba.core.caching as c; c.CacheImpl._locator_classes = []\n"
        "import throwdown; print(throwdown.simulate('loss-group', calls=1000).engine)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "simpy\n"
    )
