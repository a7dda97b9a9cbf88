import os
import shlex

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does. Its threads would only spin

import pytest
from hypothesis import HealthCheck, settings

from throwdown.cli import execute

os.environ["MPLBACKEND"] = "Agg"

# Seeded, so that a run is repeatable. THROWDOWN_EXAMPLES=2000 searches harder.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("THROWDOWN_EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, checks its exit status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        capsys.readouterr()
        code = execute(shlex.split(line))
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    return run
