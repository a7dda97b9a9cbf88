"""RingCentral's call log.

Source: "Working with detailed call log data", in RingCentral's developer guide, for the legs of a call. That a leg's
row has an empty `Type` is how the export shows it, which the guide does not describe.
"""

from ..rows import Rows
from ..tables.table import Table
from ..tables.text import has_text
from .plain import Plain


class RingCentral(Plain):
    name = "RingCentral"
    marks = ("Type", "Direction", "Action", "Duration")
    reads = ("Type",)

    def knows(self, table: Table) -> bool:
        return table.has(*self.marks) and (table.has("Action Result") or table.has("Result"))

    def prepare(self, rows: Rows) -> None:
        """The call's own row covers all of its legs."""
        rows.leave_out(~has_text(rows["Type"]), "of the legs of a call that has a row of its own")
