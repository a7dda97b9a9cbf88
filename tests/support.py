"""What the tests share."""

import io
import json
import math
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

import throwdown
from throwdown.simulator.model.traffic import Records
from throwdown.simulator.records.reading import read_calls

ROOT = Path(__file__).parent.parent
# Other people's call records and tables, which cannot be published with the project.
REAL_DATA = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(not REAL_DATA.is_dir(), reason="the third-party data files are absent")


def one_group(load, trunks, holding=100, group=None, top=None, **traffic):
    """A scenario of traffic "x" on group "a"."""
    groups = {"a": {"trunks": trunks, **(group or {})}}
    return {
        "holding": holding,
        "groups": groups,
        "traffic": {"x": {"load": load, "route": ["a"], **traffic}},
        **(top or {}),
    }


def row_of(table, scope, name, measure):
    (row,) = table[(table.scope == scope) & (table.name == name) & (table.measure == measure)].itertuples()
    return row


def assert_near(result, figure, truth, *, truth_error=0.0, resolution=0.05):
    """Within four standard errors of the truth, in a run precise enough to tell it from one `resolution` away."""
    row = row_of(result.estimates, *figure.split())
    error = math.hypot((row.high - row.low) / 2 / 2.04, truth_error)  # Student's t, on 32 replications
    assert abs(row.value - truth) <= 4 * error
    assert 4 * error <= resolution * truth


def predicted(scenario, figure, method, **options):
    """The kind and value of one prediction."""
    table = throwdown.predict(scenario, **options)
    row = row_of(table[table.method == method], *figure.split())
    return row.kind, row.predicted


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def desk_behind_a_pool(support, sales, pool=19, behind=0):
    """Support calls that find the shared pool full wait at a desk of one. Sales calls are then lost.

    If the sales calls try so many trunks of their own first, no simple formula gives the load on the desk.
    """
    groups = {"pool": {"trunks": pool}, "desk": {"trunks": 1, "queue": "unlimited"}}
    traffic = {"support": {"load": support, "route": ["pool", "desk"]}, "sales": {"load": sales, "route": ["pool"]}}
    if behind:
        groups["own"] = {"trunks": behind}
        traffic["sales"]["route"] = ["own", "pool"]
    return {"holding": "3 min", "run": {"answer_within": "20 s"}, "groups": groups, "traffic": traffic}


def split_overflow(x=40, y=8, z=12, loads=(12, 36)):
    """Two traffics share group x, then part, and meet again on the final route."""
    groups = {name: {"trunks": trunks} for name, trunks in {"x": x, "y": y, "z": z, "final": 10}.items()}
    traffic = {
        "a": {"load": loads[0], "route": ["x", "y", "final"]},
        "b": {"load": loads[1], "route": ["x", "z", "final"]},
    }
    return {"holding": "3 min", "groups": groups, "traffic": traffic}


def seizures_in(*files, **options):
    """The start and the length in seconds of each seizure, as a replay sees them."""
    calls = read_calls(Records(file=[str(file) for file in files], **options), ROOT)
    return [
        (datetime(1970, 1, 1) + timedelta(microseconds=int(wall)), holding / 1e6)
        for wall, holding in zip(calls.wall, calls.holding, strict=True)
    ]


def as_workbook(sheets):
    """The bytes of an xlsx file, from the rows of each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
