"""Files: finding the inputs, keeping outputs clear of them, and writing whole or not at all."""

import glob
import os
import sys
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from .errors import ScenarioError, quoted

PathLike = str | os.PathLike[str]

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


def check_writable(path: PathLike, *, is_folder: bool = False) -> None:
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


def files_of(names: Iterable[str], folder: Path) -> dict[Path, str]:
    """Each file once, with its name for messages. Wildcards are expanded here, as not every shell does it."""
    files: dict[Path, str] = {}
    for name in names:
        if "\0" in name:
            raise ScenarioError(f"{quoted(name)}: is not a file name; check it")
        name = os.path.expanduser(name)
        matches = [] if os.path.exists(folder / name) else sorted(glob.glob(name, root_dir=folder))
        for match in matches or [name]:
            real = os.path.realpath(folder / match)  # for a pipe, such as /dev/stdin, this leads nowhere
            files.setdefault(Path(real) if os.path.exists(real) else folder / match, match)
    return files


def _identities(path: PathLike) -> set[object]:
    """Two paths that share one of these lead to one file, whatever their spelling, and through any link."""
    real = os.path.realpath(path)
    # Windows and macOS ignore letter case, which a file that is yet to be made cannot show by its number.
    found: set[object] = {real.casefold() if sys.platform in ("win32", "darwin") else real}
    with suppress(OSError):
        status = os.stat(real)
        if status.st_ino:
            found.add((status.st_dev, status.st_ino))
    return found


def check_apart(outputs: Iterable[PathLike], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output that would replace an input or another output, or that is a folder which holds one."""
    taken = [(path, "an input, which would be lost") for path in inputs]
    for output in outputs:
        for other, role in taken:
            if _identities(output) & _identities(other):
                spelling = "" if Path(other).absolute() == Path(output).absolute() else f" ({other})"
                raise ScenarioError(f"{output}: is also {role}{spelling}; choose another name")
            for inner, outer in ((output, other), (other, output)):
                if Path(os.path.realpath(outer)) in Path(os.path.realpath(inner)).parents:
                    raise ScenarioError(f"{inner}: lies within {outer}, which is in use; choose another place")
        taken.append((output, "another output, and one of the two would be lost"))


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write every file under a draft name, then rename them all. A failure leaves what was there before."""
    contents = {Path(os.path.realpath(path)): text for path, text in contents.items()}  # a link stays a link
    drafts = {path: path.parent / _DRAFT.format(uuid.uuid4().hex) for path in contents}
    _drafts.update(drafts.values())
    try:
        for path, text in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path].write_bytes(text if isinstance(text, bytes) else text.encode("utf-8", "backslashreplace"))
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
