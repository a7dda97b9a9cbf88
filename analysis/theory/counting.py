"""Service as each centre counts it, from the rows that a method gives of all the calls offered."""

from collections import defaultdict
from collections.abc import Iterator

from .system import BOUNDS, Row, System

EARLY = "early"  # the share of calls that hang up within the time for an answer. It is a step on the way, and not shown


def _of_traffic(rows: dict[str, Row], counting: str, hangs_up: bool) -> Iterator[Row]:
    lost = rows["loss"].value if "loss" in rows else 0.0
    hangs_up &= "loss" in rows  # a method may take callers as patient

    def among(row: Row, share: float) -> Iterator[Row]:
        if share > 0:
            yield row._replace(value=row.value / share, weight=(row.weight or 0) * share)

    if "wait" in rows and "answer_wait" not in rows and not hangs_up:
        yield from among(rows["wait"]._replace(measure="answer_wait"), 1 - lost)
    if "service_level" not in rows:
        return
    level = rows["service_level"]
    if counting == "answered":
        yield from among(level, 1 - lost)
    elif counting == "offered" or not hangs_up:
        yield level
    elif EARLY in rows:
        yield from among(level, 1 - rows[EARLY].value)


def recounted(rows: list[Row], system: System) -> list[Row]:
    """With the service level as the scenario counts it, and the mean wait of the calls answered, where they follow."""
    counting = system.scenario.run.service_level_of
    by_traffic: dict[str, dict[str, Row]] = defaultdict(dict)
    kept = []
    for row in rows:
        if row.scope == "traffic" and row.at is None and row.kind not in BOUNDS:
            by_traffic[row.name][row.measure] = row
        if row.measure not in ("service_level", EARLY) or (row.kind in BOUNDS and counting == "offered"):
            kept.append(row)
    for name, own in by_traffic.items():
        traffic = system.traffic[name]
        kept += _of_traffic(own, counting, bool(traffic.patience and system.scenario.queues_on(traffic)))
    return kept
