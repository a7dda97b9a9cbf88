"""Generated networks with costs, and an exhaustive search for the cheapest. The tests use them too."""

import itertools

import numpy as np

import throwdown
from throwdown.analysis import erlang_b_trunks
from throwdown.simulator.model.loading import load_with

SHAPES = {
    "overflow": {"x": ["a", "c"], "y": ["b", "c"], "z": ["c"]},
    "tandem": {"x": ["a", ["b", "c"]], "y": ["b"], "z": ["c"]},
    "two stages": {"x": ["a", "b", "c"], "y": ["b", "c"]},
    "both ways": {"x": ["a", "b"], "y": ["b", "a"]},
    "fixed paths": {"x": [["a", "b"]], "y": [["b", "c"]], "z": ["b"]},
    "metered": {"x": ["a", "c"], "y": ["b", "c"]},
    "modules": {"x": ["a", "c"], "y": ["b", "c"], "z": ["c"]},
    "wide": {"x": ["a", "c"], "y": ["c"]},
    "guarded": {"x": [{"group": "a", "reserve": 2}, "c"], "y": ["a"]},
}


def small_network(shape: str, seed: int) -> tuple[dict, float]:
    """A scenario, and a target for its loss."""
    rng = np.random.default_rng([seed, list(SHAPES).index(shape)])
    traffic = {name: {"load": round(rng.uniform(0.5, 5), 2), "route": route} for name, route in SHAPES[shape].items()}
    names = [name for name in "abc" if f"'{name}'" in str(SHAPES[shape])]
    groups = {name: {"trunks": 5, "cost": round(rng.uniform(8, 16) + 5 * place, 1)} for place, name in enumerate(names)}
    if shape == "metered":
        groups["c"] |= {"cost": 2, "cost_per_erlang": round(rng.uniform(15, 50))}
    if shape == "modules":
        groups["a"]["module"], groups["c"]["module"] = 2, 3
    if shape == "wide":
        traffic["y"] |= {"width": 2, "load": traffic["y"]["load"] / 2}
    return {"holding": 180, "groups": groups, "traffic": traffic}, float(rng.choice([0.005, 0.01, 0.03]))


def exactly(scenario: dict, trunks: dict[str, int]) -> tuple[float, float]:
    """The worst loss and the cost, by the Markov chain."""
    sized = load_with(scenario, {f"groups.{name}.trunks": count for name, count in trunks.items()})
    table = throwdown.predict(sized, methods=["markov"], states=200_000)
    carried = table[table.measure == "carried"].set_index("name").predicted
    cost = sum(
        group.cost * group.trunks + group.cost_per_erlang * carried[name] for name, group in sized.groups.items()
    )
    return table[(table.scope == "traffic") & (table.measure == "loss")].predicted.max(), cost


def cheapest(scenario: dict, loss: float, known: float) -> float:
    """The least cost, if it is below one that is `known`.

    It tries every size of the other groups, each with the fewest trunks in the last that serve.
    """
    *others, (last, final) = throwdown.load(scenario).groups.items()
    traffics = scenario["traffic"].values()
    fewest = erlang_b_trunks(sum(own["load"] for own in traffics), loss)  # as if all calls could use all trunks
    most = erlang_b_trunks(sum(own["load"] * own.get("width", 1) for own in traffics), loss) + 6
    for counts in itertools.product(*(range(0, most, group.module) for _, group in others)):
        trunks = {name: count for (name, _), count in zip(others, counts, strict=True)}
        left = known - sum(group.cost * trunks[name] for name, group in others)
        for count in reversed(range(0, min(int(left / final.cost // 1), most + 6) + 1, final.module)):
            if sum(counts) + count < fewest:
                break
            worst, cost = exactly(scenario, trunks | {last: count})
            if worst > loss:
                break
            known = min(known, cost)
    return known


def hierarchy(regions: int, offices: int, direct: int, load: float, seed: int = 1) -> dict:
    """Offices home on regional centres, which are all joined. Some pairs of offices have a high-usage group too.

    `load` is the mean between two offices. The trunks are rough guesses.
    """
    rng = np.random.default_rng(seed)
    groups, traffic = {}, {}

    def add(name: str, erlangs: float, cost: float, onward: list[str] | None = None) -> None:
        groups[name] = {"trunks": round(erlangs), "cost": round(cost)}
        traffic[name] = {"load": round(erlangs, 2), "route": [name, onward] if onward else [name]}

    for office in range(offices):
        add(f"o{office}", load * rng.uniform(1, 2), rng.uniform(60, 100))
    for one, other in itertools.combinations(range(regions), 2):
        add(f"r{one}-r{other}", load * rng.uniform(1, 2), rng.uniform(100, 160))
    offered = {name: own["load"] for name, own in traffic.items()}
    pairs = list(itertools.combinations(range(offices), 2))
    for one, other in (pairs[pick] for pick in rng.choice(len(pairs), direct, replace=False)):
        homes = sorted({one % regions, other % regions})
        onward = [f"o{one}", *([f"r{homes[0]}-r{homes[1]}"] if len(homes) == 2 else []), f"o{other}"]
        erlangs = load * rng.gamma(4, 0.25) + 0.5
        add(f"o{one}-o{other}", erlangs, rng.uniform(110, 220), onward)
        for link in onward:
            offered[link] += 0.7 * erlangs**0.5
    for name, erlangs in offered.items():
        groups[name]["trunks"] = round(erlangs + 2.2 * erlangs**0.5)
    return {"holding": "6 min", "groups": groups, "traffic": traffic}
