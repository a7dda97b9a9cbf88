"""Random small scenarios, with every feature of the model in every combination."""

from hypothesis import strategies as st

from throwdown import ScenarioError, load
from throwdown.simulator.setup.stability import check_stability


def laws(exponential):
    means = st.sampled_from([1, 2, 5])
    if exponential:
        return means.map("exponential {} s".format)
    return st.one_of(
        means.map("exponential {} s".format),
        means.map("constant {} s".format),
        st.fixed_dictionaries(
            {"distribution": st.sampled_from(["gamma", "lognormal"]), "mean": means, "cv": st.sampled_from([0.5, 1.5])}
        ),
        st.just({"distribution": "empirical", "values": [0, 1, 1, 4]}),
        st.just({"distribution": "uniform", "low": 0.5, "high": 3}),
    )


@st.composite
def _choices(draw, groups):
    name = draw(st.sampled_from(list(groups)))
    size = groups[name]["trunks"]
    form = draw(st.sampled_from(["plain", "plain", "plain", "listed", "drawn", "tandem", "after", "guarded"]))
    if form == "listed" and size:
        return {"group": name, "trunks": draw(st.lists(st.integers(1, size), min_size=1, max_size=5, unique=True))}
    if form == "drawn" and size:
        return {"group": name, "any": draw(st.integers(1, size))}
    if form == "after":
        return {"group": name, "after": draw(st.sampled_from([0, 1, 1, 2]))}
    if form == "guarded":
        return {"group": name, "reserve": draw(st.integers(0, 2))}
    if form == "tandem":
        return draw(st.lists(st.sampled_from(list(groups)), min_size=1, unique=True))
    return name


@st.composite
def _groups(draw, sizes):
    group = {"trunks": draw(sizes), "hunt": draw(st.sampled_from(["sequential", "random"]))}
    extra = draw(st.sampled_from(["none", "none", "queue", "reserve"]))
    if extra == "queue":
        group["queue"] = draw(st.sampled_from([1, 3, "unlimited"]))
        group["discipline"] = draw(st.sampled_from(["fifo", "fifo", "lifo", "random"]))
    elif extra == "reserve":
        group["reserve"] = draw(st.integers(1, 2))
    return group


@st.composite
def _retries(draw, exponential):
    by_law = exponential or draw(st.booleans())
    retry = {"after": draw(laws(exponential))} if by_law else {"schedule": [1, 1, 2]}
    options = {
        "persistence": st.sampled_from([0.5, 0.8]),
        "attempts": st.integers(1, 3),
        "positions": st.integers(0, 3),
        "abandoned": st.sampled_from([0.6, 1]),
    }
    return retry | draw(st.fixed_dictionaries({}, optional=options))


@st.composite
def _documents(draw, exponential, steady, sizes, loads):
    groups = {name: draw(_groups(sizes)) for name in "abc"[: draw(st.integers(1, 3))]}
    document = {"holding": draw(laws(exponential)), "groups": groups, "traffic": {}}
    options = {"holding": laws(exponential), "patience": laws(exponential), "retry": _retries(exponential)}
    options["peakedness"] = st.sampled_from([1.5, 4])
    options["sources"] = st.sampled_from([4, 50])
    options["priority"] = st.sampled_from([-1, 1])
    if draw(st.booleans()):
        options["width"] = st.integers(2, 3)
    if not steady and draw(st.booleans()):
        stretched = {"step": 20, "factors": [1, 0, 1.2], "holding_factors": [2, 1, 0.5]}
        options["profile"] = st.sampled_from([stretched, {"step": 30, "factors": [0.5, 1]}])
    if not steady and draw(st.booleans()):
        document["variation"] = 0.2
    if not steady:
        options["variation"] = st.just(0.3)
    for name in "xyz"[: draw(st.integers(1, 3))]:
        required = {"load": loads, "route": st.lists(_choices(groups), min_size=1, max_size=3)}
        rare = draw(st.sets(st.sampled_from(list(options)), max_size=draw(st.sampled_from([0, 1, 2, 5]))))
        document["traffic"][name] = draw(st.fixed_dictionaries(required | {key: options[key] for key in sorted(rare)}))
    counting = draw(st.sampled_from(["offered", "offered", "answered", "less-short-abandons"]))
    return document | {"run": {"seed": draw(st.integers(0, 999)), "answer_within": 1, "service_level_of": counting}}


@st.composite
def centres(draw):
    """Skills that help one another, priorities and staff that change, with many ties."""
    staff = st.integers(0, 3) | st.lists(st.sampled_from([0, 1, 2, 5, 40]), min_size=6, max_size=6)
    hunts = st.sampled_from(["sequential", "random"])
    is_shared = draw(st.booleans())
    disciplines = st.sampled_from(["fifo"] if is_shared else ["fifo", "lifo", "random"])
    group = {"trunks": staff, "hunt": hunts, "queue": st.sampled_from([2, "unlimited"]), "discipline": disciplines}
    groups = {name: draw(st.fixed_dictionaries(group)) for name in "abc"}
    options = {"priority": st.integers(0, 2), "patience": laws(False), "retry": _retries(False)}
    traffic = {}
    for name in "xyz":
        first, *others = draw(st.permutations("abc"))
        afters = [draw(st.sampled_from([None, 0, 1, 1, 2] if is_shared else [None])) for _ in others]
        route = [first, *({"group": other, "after": after} for other, after in zip(others, afters, strict=True))]
        traffic[name] = {"load": 1.5, "route": route} | draw(st.fixed_dictionaries({}, optional=options))
    profile = {"step": 5, "factors": [1, 2, 0, 1, 3, 1], "holding_factors": [1, 2, 1, 1, 0.5, 1]}
    run = {"seed": draw(st.integers(0, 999)), "answer_within": 1}
    return {"holding": draw(laws(False)), "profile": profile, "groups": groups, "traffic": traffic, "run": run}


@st.composite
def wide_networks(draw, exponential=False, sizes=(0, 2, 3, 5)):
    """Calls of several widths on links in tandem, with guard channels."""
    group = {"trunks": st.sampled_from(sizes), "hunt": st.sampled_from(["sequential", "random"])}
    names = "ab"[: draw(st.integers(1, 2))]
    groups = {name: draw(st.fixed_dictionaries(group, optional={"reserve": st.just(1)})) for name in names}
    guarded = st.fixed_dictionaries({"group": st.sampled_from(names), "reserve": st.integers(0, 2)})
    choices = st.one_of(st.sampled_from(names), st.just(list(names)), guarded)
    required = {"load": st.sampled_from([0.4, 1.1]), "route": st.lists(choices, min_size=1, max_size=2)}
    required["width"] = st.integers(1, 3)
    options = {"holding": laws(exponential), "sources": st.just(4)}
    traffic = {name: draw(st.fixed_dictionaries(required, optional=options)) for name in "xy"}
    return {
        "holding": draw(laws(exponential)),
        "groups": groups,
        "traffic": traffic,
        "run": {"seed": draw(st.integers(0, 999))},
    }


def _is_valid(document):
    try:
        check_stability(load(document))
    except ScenarioError:
        return False
    return True


def scenarios(*, exponential=False, steady=True, sizes=(0, 1, 2, 3, 4), loads=(0, 0.5, 1.3, 2.5)):
    return _documents(exponential, steady, st.sampled_from(sizes), st.sampled_from(loads)).filter(_is_valid)
