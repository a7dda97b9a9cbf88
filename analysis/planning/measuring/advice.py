"""The command that measures one trunk of a file."""

import shlex
from collections.abc import Iterable

from throwdown.simulator.model.traffic import Records
from throwdown.simulator.records.reading import Calls

TO_MEASURE_ONE = "To measure one, in both directions"
_FLAGS = ("start", "date", "duration", "end", "date_order", "timezone", "file_timezone", "duration_unit")


def pattern_for(trunk: str, trunks: Iterable[str]) -> str:
    """That matches one of these trunks alone. `PJSIP/carrier-*` would take in `PJSIP/carrier-backup-*` too."""
    others = (other for other in trunks if other != trunk)
    if trunk.endswith("-*") and any(other.casefold().startswith(trunk[:-1].casefold()) for other in others):
        return trunk.removesuffix("-*")
    return trunk


def how_to_measure_a_trunk(calls: Calls, options: Records, *, is_frame: bool) -> list[str]:
    """A note, if the records seem to have trunks and none was named."""
    if not calls.trunks:
        return []
    pattern = pattern_for(next(iter(calls.trunks)), calls.trunks)  # the busiest
    if is_frame:
        return [f"{TO_MEASURE_ONE}, give trunk={pattern!r}."]
    words = ["throwdown", "measure", *options.file]
    for key in _FLAGS:
        if value := getattr(options, key):
            words += [f"--{key.replace('_', '-')}", value]
    for column, values in options.where.items():
        for value in () if column in calls.end_filters else values:
            words += ["--where", f"{column}!={value[1:]}" if value.startswith("!") else f"{column}={value}"]
    return [f"{TO_MEASURE_ONE}: {shlex.join([*words, '--trunk', pattern])}"]
