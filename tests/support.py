"""What the tests share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# Other people's call records and tables, which cannot be published with the project.
REAL_DATA = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(not REAL_DATA.is_dir(), reason="the third-party data files are absent")
