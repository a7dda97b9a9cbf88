"""The command that measures one trunk of a file."""

import shlex

from throwdown.simulator.model.traffic import Records
from throwdown.simulator.records.reading import Calls

_FLAGS = ("start", "date", "duration", "end", "date_order", "timezone", "file_timezone", "duration_unit")


def _pattern(trunks: list[str]) -> str:
    """Of the busiest trunk alone. `PJSIP/carrier-*` would take in `PJSIP/carrier-backup-*` too."""
    busiest, *others = trunks
    if busiest.endswith("-*") and any(other.casefold().startswith(busiest[:-1].casefold()) for other in others):
        return busiest.removesuffix("-*")
    return busiest


def how_to_measure_a_trunk(calls: Calls, options: Records, *, is_frame: bool) -> list[str]:
    """A note, if the records seem to have trunks and none was named."""
    if not calls.trunks:
        return []
    pattern = _pattern(list(calls.trunks))
    if is_frame:
        return [f"To measure one, in both directions, give trunk={pattern!r}."]
    words = ["throwdown", "measure", *options.file]
    for key in _FLAGS:
        if value := getattr(options, key):
            words += [f"--{key.replace('_', '-')}", value]
    for column, values in options.where.items():
        for value in () if column in calls.end_filters else values:
            words += ["--where", f"{column}!={value[1:]}" if value.startswith("!") else f"{column}={value}"]
    return [f"To measure one, in both directions: {shlex.join([*words, '--trunk', pattern])}"]
