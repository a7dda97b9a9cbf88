"""Writing files: whole or not at all, with users' text kept as text."""

import json
import math
import os
import re
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import ScenarioError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = r"^(?=['=+\-@\t\r])"  # a spreadsheet would run a cell that starts so; an apostrophe makes it text
_drafts: set[Path] = set()


def discard_drafts() -> None:
    """Remove the files that are being written, before the process ends abruptly."""
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()


def check_writable(path: str | os.PathLike[str], *, is_folder: bool = False) -> None:
    """Refuse an output path now, not after the work is done."""
    path = Path(path).absolute()
    if os.path.exists(path) and not (path.is_dir() if is_folder else path.is_file()):  # a rename would replace a device
        raise ScenarioError(f"{path}: is not {'a folder' if is_folder else 'an ordinary file'}; choose another name")
    nearest = next(other for other in (path, *path.parents) if os.path.exists(other))
    if not os.access(nearest, os.W_OK) or not (nearest == path or nearest.is_dir()):
        raise ScenarioError(f"{path}: cannot be written, as {nearest} is not a writable folder; choose another place")


def write_files(contents: Mapping[Path, str]) -> None:
    """Write every file under a draft name, then rename them all. A failure leaves what was there before."""
    contents = {Path(os.path.realpath(path)): text for path, text in contents.items()}  # a link stays a link
    drafts = {path: path.parent / f".{uuid.uuid4().hex}.draft" for path in contents}
    _drafts.update(drafts.values())
    try:
        for path, text in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path].write_bytes(text.encode("utf-8", "backslashreplace"))
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise ScenarioError(
            f"{path}: cannot be written ({error.strerror}); make room or choose another place"
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
        _drafts.difference_update(drafts.values())


def to_csv(frame: "pd.DataFrame") -> str:
    """A table as CSV that a spreadsheet opens as it is meant."""

    def as_text(cell: object) -> object:
        return re.sub(_FORMULA, "'", cell) if isinstance(cell, str) else cell

    frame = frame.rename(columns=as_text)
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime"]):
        frame[name] = frame[name].map({cell: as_text(cell) for cell in frame[name].unique()})
    text: str = frame.to_csv(index=False, lineterminator="\r\n")
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel takes UTF-8 for a code page


def from_csv(path: Path, columns: Mapping[str, Any]) -> "pd.DataFrame":
    """The inverse of `to_csv`, for a table with these columns and types."""
    import pandas as pd

    frame = pd.read_csv(path, dtype=str, keep_default_na=False)[list(columns)]
    for name, kind in columns.items():  # Python's own float() gives back every digit
        cells = frame[name].str.removeprefix("'") if kind is str else frame[name].replace("", "nan").astype(object)
        frame[name] = cells.astype(kind)
    return frame


def _strict(value: Any) -> Any:
    if hasattr(value, "to_dict") and hasattr(value, "columns"):
        value = value.to_dict("records")
    elif hasattr(value, "isoformat"):
        value = value.isoformat()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    """Strict JSON: a table is a list of rows, and a number that is not finite is null."""
    return json.dumps(_strict(value), indent=1, allow_nan=False) + "\n"
