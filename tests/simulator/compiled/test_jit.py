"""Compiling, and Numba's cache."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT


@pytest.mark.slow
def test_without_a_writable_cache(tmp_path):
    script = (
        "import numba.core.caching as c; c.CacheImpl._locator_classes = []\n"
        "import throwdown; print(throwdown.simulate('loss-group', calls=1000).engine)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "simpy\n"
    )


def python(script, **environment):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | environment)


DRAW = """
import numpy as np
from throwdown.simulator.compiled.durations import CONSTANT, LAW, draw
print(draw(np.array([(CONSTANT, 7, 0, 0, 0)], LAW), np.zeros(0, int), 0, 1, 1, 1, 1), len(draw.stats.cache_hits))
"""


def overwritten(data):
    """As a failing disk leaves it: of the same length, and still a pickle."""
    start = max(data.find(b"\x7fELF"), 0) + 80
    return data[:start] + b"\xcc" * 400 + data[start + 400 :]


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        pytest.param("*.nbi", lambda data: b"", marks=pytest.mark.slow),
        pytest.param("*.nbc", lambda data: data[:500], marks=pytest.mark.slow),
        pytest.param("*.nbc", overwritten, marks=pytest.mark.lowest),
    ],
)
def test_a_damaged_cache_heals(tmp_path, files, damage):
    assert python(DRAW, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "7 0\n"
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    compiled_again, loaded = (python(DRAW, NUMBA_CACHE_DIR=str(tmp_path)).stdout for _ in range(2))
    assert (compiled_again, loaded) == ("7 0\n", "7 1\n")


def test_an_edit_to_a_constant_that_is_compiled_in_changes_the_cache_s_names(tmp_path):
    copy = shutil.copytree(ROOT / "simulator", tmp_path / "simulator", ignore=shutil.ignore_patterns("__pycache__"))
    script = (
        f"import sys; sys.path.insert(0, {str(tmp_path)!r}); from simulator.compiled import jit; print(jit._digest())"
    )
    digests = {python(script).stdout}
    for name in ("limits.py", "units.py"):
        with (copy / "basics" / name).open("a") as file:
            file.write("EDITED = 1\n")
        digests.add(python(script).stdout)
    assert len(digests) == 3


@pytest.mark.parametrize("line", ["run loss-group", "run loss-group --engine simpy", "size loss-group --loss 1%"])
def test_with_the_compiler_switched_off_a_run_is_refused_in_one_line(line):
    ran = python(f"from throwdown.cli import execute; exit(execute({line.split()}))", NUMBA_DISABLE_JIT="1")
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1) and ran.stderr.startswith("NUMBA_DISABLE_JIT: is set")
