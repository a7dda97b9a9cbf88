"""Writing files whole or not at all, and the names by which our folders are known."""

import os
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from .errors import ScenarioError

RESULT_INDEX = "result.json"  # marks the folder of a saved run
WORK_INDEX = "work.json"  # marks the folder of a sweep or a validation
_DRAFT = ".{}.draft"  # around 32 hexadecimal digits

_drafts: set[Path] = set()


def discard_drafts() -> None:
    """Remove the files that are being written, before the process ends abruptly."""
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()


def discard_old_drafts(folder: Path) -> None:
    """Remove the drafts that a killed process left in a folder."""
    for draft in folder.rglob(_DRAFT.format("[0-9a-f]" * 32)):
        draft.unlink()


def check_writable(path: str | os.PathLike[str], *, is_folder: bool = False) -> None:
    """Refuse an output path now, not after the work is done."""
    path = Path(path).absolute()
    if os.path.exists(path):
        if is_folder and not path.is_dir():
            raise ScenarioError(f"{path}: is not a folder; choose another name")
        if not is_folder and not path.is_file():  # a rename would replace a device
            raise ScenarioError(f"{path}: is not an ordinary file; choose another name")
    nearest = next(other for other in (path, *path.parents) if os.path.exists(other))
    if not os.access(nearest, os.W_OK) or not (nearest == path or nearest.is_dir()):
        raise ScenarioError(f"{path}: cannot be written, as {nearest} is not a writable folder; choose another place")


def write_files(contents: Mapping[Path, str]) -> None:
    """Write every file under a draft name, then rename them all. A failure leaves what was there before."""
    contents = {Path(os.path.realpath(path)): text for path, text in contents.items()}  # a link stays a link
    drafts = {path: path.parent / _DRAFT.format(uuid.uuid4().hex) for path in contents}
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
