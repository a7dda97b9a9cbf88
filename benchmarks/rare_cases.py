"""Networks whose losses are rare, and known exactly. `TIMED` and `WATCHED` were watched in tuning."""

import numpy as np

import throwdown


def network(groups: dict, holding: object = 100, **traffic: tuple) -> dict:
    """Each group is its trunks or its table. Each traffic is its load, its route and perhaps a table of other keys."""
    return {
        "holding": holding,
        "groups": {name: own if isinstance(own, dict) else {"trunks": own} for name, own in groups.items()},
        "traffic": {
            name: {"load": load, "route": route, **(keys[0] if keys else {})}
            for name, (load, route, *keys) in traffic.items()
        },
    }


TIMED = {
    "100 erlangs on 166 trunks": network({"a": 166}, x=(100, ["a"])),
    "the same, with constant holding": network({"a": 166}, "constant 100 s", x=(100, ["a"])),
    "two groups overflow to a third": network(
        {"a": 10, "b": 12, "final": 34}, x=(9, ["a", "final"]), y=(11, ["b", "final"]), z=(2, ["final"])
    ),
    "two overflow to each other": network({"a": 28, "b": 28}, x=(10, ["a", "b"]), y=(12, ["b", "a"])),
}


def _graded(*trunks: int) -> list[dict]:
    return [{"group": "a", "trunks": list(trunks)}]


# In each, the loss of the traffic "x" is the one that is judged.
COVERED = {
    "one group": network({"a": 52}, x=(20, ["a"])),
    "lognormal holding": network({"a": 19}, {"distribution": "lognormal", "mean": 60, "cv": 2.5}, x=(3.5, ["a"])),
    "constant holding, in mutual overflow": network(
        {"a": 9, "b": 14}, "constant 60 s", x=(2, ["a", "b"]), y=(3, ["b", "a"])
    ),
    "a chain of overflow": network({"a": 4, "b": 5, "c": 12}, x=(3, ["a", "b", "c"]), y=(1, ["b", "c"])),
    "a grading": network({"a": 12}, x=(0.5, _graded(1, 2, 3, 7, 8, 9, 10, 11, 12)), y=(0.7, _graded(*range(4, 13)))),
    "a reserve": network({"a": 6, "b": {"trunks": 22, "reserve": 3}}, x=(3, ["b"]), y=(6, ["a", "b"])),
    "wide calls": network({"a": 70}, x=(14, ["a"]), y=(0.6, ["a"], {"width": 6})),
    "two ways: either link in tandem is full": network(
        {"a": 17, "b": 42}, x=(0.3, [["a", "b"]]), y=(2.5, ["a"]), z=(15, ["b"])
    ),
    "two ways: either group floods the final": network(
        {"a": 9, "b": 22, "c": 5}, x=(0.02, ["c"]), y=(1.7, ["a", "c"]), z=(7.5, ["b", "c"])
    ),
    "two ways: east or west floods a small final": network(
        {"a": 15, "b": 6, "c": 6}, x=(0.05, ["c"]), y=(4.5, ["a", "c"]), z=(1.4, ["b", "c"])
    ),
}
WATCHED = ("a grading", "a reserve", "two ways: either group floods the final")


def drawn(seed: int) -> dict:
    """A small network with a mix of features, at loads so low that its losses are mostly rare."""
    random = np.random.default_rng(seed)
    names = list("abc"[: random.integers(2, 4)])
    groups = {name: {"trunks": int(random.integers(2, 13))} for name in names}
    if random.random() < 0.25:
        groups[names[-1]]["reserve"] = 1
    traffic = {}
    for name in "xyz"[: random.integers(2, 4)]:
        route = [str(group) for group in random.permutation(names)[: random.integers(1, len(names) + 1)]]
        load = groups[route[0]]["trunks"] * 10 ** random.uniform(-2.2, -0.6)
        keys = {"holding": float(random.choice([100, 100, 100, 20]))}
        kind = random.random()
        if kind < 0.25 and len(route) > 1:
            route = [*route[:-2], route[-2:]]
        elif kind < 0.35 and all(groups[group]["trunks"] > 4 for group in route):
            keys, load = keys | {"width": 2}, load / 5
        traffic[name] = (float(f"{load:.2g}"), route, keys)
    return network(groups, **traffic)


def exact_rows(scenario: dict) -> dict[tuple[str, str, str], float]:
    """By scope, name and measure. The cases with another law of holding do not depend on it."""
    rows = throwdown.predict(scenario | {"holding": 100}).query("kind == 'exact'")
    return rows.groupby(["scope", "name", "measure"]).predicted.first().to_dict()
