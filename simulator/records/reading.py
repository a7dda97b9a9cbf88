"""Reading call records: from files or a DataFrame to calls in order."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..basics.errors import ScenarioError
from ..basics.files import files_of
from ..compiled.arrays import Array
from ..model.traffic import Records
from .file_reader import FileReader, Remarks
from .layouts import find_layout
from .merging import codes_of, merge_rows
from .sources import Frame, readings
from .times import SECOND


@dataclass
class Calls:
    """Calls in order of their start, shortest first at a tie. Times are whole microseconds."""

    start: Array  # since 1970 in UTC, or by the file's own clock if its zone is not known
    holding: Array
    wall: Array  # the start by the local clock
    label: Array  # an index into `labels`
    labels: list[str]
    remarks: Remarks


def in_call_order(start: Array, holding: Array) -> Array:
    """Rule 4: by start, and the shortest first."""
    order = np.argsort(start, kind="stable")
    ties = np.diff(start[order]) == 0
    tied = np.flatnonzero(np.append(ties, False) | np.append(False, ties))
    order[tied] = order[tied][np.lexsort((holding[order[tied]], start[order[tied]]))]
    return order


def _doubts(wall: Array, holding: Array) -> Iterator[str]:
    if len(wall) >= 4 and not (wall % (60 * SECOND)).any():
        yield (
            "Every call starts on a whole minute, as if a spreadsheet had cut the seconds. That bunches the calls, and "
            "overstates the peak and the trunks by replay. Use the original file if you can."
        )
    if 0 < holding.mean() < SECOND:
        yield (
            "Calls last under a second on average. If the durations are in minutes or in a spreadsheet's days, "
            'name the unit in the header, as in "duration (min)" or "duration (days)".'
        )


def read_calls(options: Records, folder: Path, *, by: str | None = None, frame: pd.DataFrame | None = None) -> Calls:
    """The calls in the files of `options`, or in `frame`."""
    named = {role: name for role in ("start", "date", "duration", "end") if (name := getattr(options, role))}
    if "duration" in named and "end" in named:
        raise ScenarioError(f"{options.file[0]}: give --duration or --end, not both")
    inputs: Mapping[Any, str] = files_of(options.file, folder) if frame is None else {None: options.file[0]}
    remarks = Remarks()
    files = []
    for path, name in inputs.items():
        layout = find_layout(readings(path, name) if frame is None else [Frame(frame)], named, name)
        files.append(FileReader(name, layout, options, by, remarks).read())

    start = np.concatenate([file.start for file in files])
    holding = np.concatenate([file.holding for file in files])
    wall = np.concatenate([file.wall for file in files])
    if not len(start):
        names = ", ".join(inputs.values())
        if options.where:
            raise ScenarioError(f"{names}: no row matches the filter; check --where, in which * stands for any text")
        raise ScenarioError(f"{names}: has no calls; check the file")
    label = np.zeros(len(start), np.int32)
    labels = pa.array([""])
    if by:
        label, labels = codes_of(file.label for file in files)

    if len(extra := merge_rows(files, start, holding)):
        remarks.notes.append(f"{len(extra):,} rows belong to a call that has another row, and count once with it.")
        start, holding, wall, label = (np.delete(array, extra) for array in (start, holding, wall, label))
    remarks.warnings += _doubts(wall, holding)
    remarks.notes = list(dict.fromkeys(remarks.notes))
    order = in_call_order(start, holding)
    return Calls(start[order], holding[order], wall[order], label[order], labels.to_pylist(), remarks)
