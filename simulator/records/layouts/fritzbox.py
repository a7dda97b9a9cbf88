"""The call list of AVM's FRITZ!Box.

Source: AVM's TR-064 service `X_AVM-DE_OnTel`, which gives a duration in hours and minutes, rounded up.
"""

from ..rows import Rows
from .layout import Layout, TimeColumns


class FritzBox(Layout):
    name = "FRITZ!Box"
    marks = ("Typ", "Datum", "Rufnummer", "Dauer")
    times = TimeColumns(start="Datum", duration="Dauer")
    duration_unit = "h:mm"
    date_order = "dmy"

    def prepare(self, rows: Rows) -> None:
        rows.warn("a FRITZ!Box rounds each call up to whole minutes, which overstates the load a little.")
