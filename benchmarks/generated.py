"""Small scenarios, drawn from a seed, that the Markov chain can solve exactly."""

from collections.abc import Callable

import numpy as np

Draw = np.random.Generator


def _pick(draw: Draw, *options: object) -> object:
    return options[draw.integers(len(options))]


def _trunks(draw: Draw, most: int = 14) -> int:
    return int(draw.integers(1, most + 1))


def _load(draw: Draw, trunks: float, least: float = 0.4, most: float = 1.2) -> float:
    return round(trunks * draw.uniform(least, most), 3)


def _scenario(groups: dict, traffic: dict, **top: object) -> dict:
    """A group is its trunks or its table, and a traffic is its load, its route and any other keys."""
    return {
        "holding": 100,
        "groups": {name: group if isinstance(group, dict) else {"trunks": group} for name, group in groups.items()},
        "traffic": {name: {"load": own[0], "route": own[1], **dict(*own[2:])} for name, own in traffic.items()},
        **top,
    }


def _redial(draw: Draw) -> dict:
    return {"after": f"exponential {_pick(draw, 5, 30, 100, 1000)} s", "persistence": _pick(draw, 0.5, 0.8, 0.95, 1)}


def one_group(draw: Draw) -> dict:
    trunks = int(np.exp(draw.uniform(0, np.log(1000))))
    load = max(round(trunks + draw.uniform(-2.5, 1) * trunks**0.5, 3), 0.05)
    keys = {"sources": int(3 * load) + trunks + 1} if draw.random() < 0.25 else {}
    return _scenario({"a": trunks}, {"x": (load, ["a"], keys)})


def overflow(draw: Draw) -> dict:
    a, b, final = _trunks(draw), _trunks(draw), _trunks(draw, 10)
    traffic = {"x": (_load(draw, a, 0.6, 1.4), ["a", "final"]), "y": (_load(draw, b, 0.6, 1.4), ["b", "final"])}
    if draw.random() < 0.5:
        traffic["z"] = (_load(draw, final, 0.05, 0.4), ["final"])
    if draw.random() < 0.3:  # only a share of a's overflow goes on to b
        traffic["w"] = (_load(draw, a, 0.1, 0.5), ["a", "b", "final"])
    return _scenario({"a": a, "b": b, "final": final}, traffic)


def mutual_overflow(draw: Draw) -> dict:
    a, b = _trunks(draw, 20), _trunks(draw, 20)
    traffic = {"x": (_load(draw, a), ["a", "b"]), "y": (_load(draw, b), ["b", "a"])}
    traffic["local"] = (_load(draw, a, 0.05, 0.4), ["a"])
    return _scenario({"a": a, "b": b}, traffic)


def reserves(draw: Draw) -> dict:
    groups = {name: {"trunks": _trunks(draw, 7) + 2, "reserve": int(draw.integers(1, 3))} for name in "ab"}
    traffic = {
        "x": (_load(draw, groups["a"]["trunks"]), ["a", "b"]),
        "y": (_load(draw, groups["b"]["trunks"]), ["b", "a"]),
    }
    if draw.random() < 0.5:
        traffic["through"] = (_load(draw, 2, 0.2, 1), [["a", "b"]])
    return _scenario(groups, traffic)


def redials(draw: Draw) -> dict:
    a, b = _trunks(draw, 20), _trunks(draw, 6)
    if draw.random() < 0.5:
        return _scenario({"a": a}, {"x": (_load(draw, a, 0.4, 0.92), ["a"])}, retry=_redial(draw))
    traffic = {
        "x": (_load(draw, a, 0.5, 1), ["a", "b"], {"retry": _redial(draw)}),
        "y": (_load(draw, b, 0.1, 0.7), ["b"]),
    }
    return _scenario({"a": a, "b": b}, traffic)


def queue(draw: Draw) -> dict:
    trunks = int(np.exp(draw.uniform(0, np.log(200))))
    keys = {"patience": _pick(draw, 20, 100, 1000)} if draw.random() < 0.4 else {}
    places = _pick(draw, 3, 30, "unlimited", "unlimited")
    load = _load(draw, trunks, 0.7, 0.97 if places == "unlimited" and not keys else 1.2)
    return _scenario({"a": {"trunks": trunks, "queue": places}}, {"x": (load, ["a"], keys)})


def queue_behind_a_shared_group(draw: Draw) -> dict:
    pool, desk = _trunks(draw, 20), _trunks(draw, 3)
    groups = {"pool": pool, "desk": {"trunks": desk, "queue": "unlimited"}}
    others = ["pool"]
    if draw.random() < 0.5:
        groups["own"] = _trunks(draw, 2)
        others = ["own", "pool"]
    traffic = {
        "x": (_load(draw, pool + desk, 0.15, 0.55), ["pool", "desk"]),
        "y": (_load(draw, pool, 0.3, 1.1), others),
    }
    return _scenario(groups, traffic)


KINDS: list[Callable[[Draw], dict]] = [
    one_group,
    overflow,
    mutual_overflow,
    reserves,
    redials,
    queue,
    queue_behind_a_shared_group,
]


def generated(seed: int) -> tuple[str, dict]:
    """The kind of scenario, and the scenario. Its run is often shorter than the default, which is the harder test."""
    draw = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    scenario = kind(draw)
    run = {"seed": seed, "calls": _pick(draw, 20_000, 100_000, 100_000, 1_000_000), "answer_within": 20}
    if draw.random() < 0.1:
        run["replications"] = _pick(draw, 1, 4, 10)
    return kind.__name__.replace("_", " "), scenario | {"run": run}
