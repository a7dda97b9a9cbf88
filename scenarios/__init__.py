"""The bundled scenario files."""

import tomllib
from pathlib import Path

FOLDER = Path(__file__).parent
RECORDS = FOLDER / "Master.csv"  # synthetic call records, to try `measure` on


def bundled() -> dict[str, Path]:
    """Each bundled scenario's name and file."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem)}


def titles() -> dict[str, str]:
    """Each bundled scenario's name and title."""
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in bundled().items()}
