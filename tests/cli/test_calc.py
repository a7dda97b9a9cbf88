"""`calc`, as a user types it."""

import numpy as np
import pytest
from support import strict_json

from throwdown import analysis

pytestmark = pytest.mark.lowest

REDIALS = "--load 10 --retry-after 30s --holding 3min --persistence 90%"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("erlang-b --load 360ccs --gos 1%", {"trunks": 18}),
        ("erlang-b --load 200calls/h --holding 3min --trunks 15", {"blocking": 0.036497}),
        ("erlang-b --trunks 10 --blocking 0.01", {"load": 4.4612}),
        (
            "erlang-c --load 7 --service-level 80% --answer-within 20s --holding 200s",
            {"trunks": 10, "delayed": 0.22173},
        ),
        ("erlang-c --load 10 --trunks 8", {"delayed": 1, "waiting": None}),
        ("erlang-a --load 102 --abandoned 5% --holding 60 --patience 60", {"trunks": 100, "waiting": 5.0916}),
        ("engset --load 1 --trunks 1 --sources 2", {"blocking": 0.5}),
        ("peaked --mean 16.301 --variance 25.462 --loss 3%", {"trunks": 25}),
        ("peaked --load 10 --peakedness 0.5 --trunks 12", {"method": "hayward"}),
        ("overflow --load 4 --trunks 5", {"variance": 1.30127}),
        ("equivalent-random --mean 0.79627 --variance 1.30127", {"equivalent_load": 4, "equivalent_trunks": 5}),
        ("w-formula --trunks 6 --gos 0.28035 --holding 150 --retry-after 250", {"load": 4.15}),
        ("erlang-constant --load 1 --trunks 2", {"delayed": 1 - 0.676741}),  # Erlang's Table 1
        ("erlang-constant --trunks 2 --delayed 0.323259", {"load": 1}),
        ("erlang-constant --load 0.5 --trunks 1 --holding 100", {"wait": 50}),  # Pollaczek and Khinchine
        ("erlang-constant --load 7 --service-level 98% --answer-within 50 --holding 100", {"trunks": 10}),
        ("molina --load 7 --trunks 10 --answer-within 50 --holding 100", {"service_level": 1 - 0.22173 * 0.85**10}),
        ("erlang-c --load 7 --holding 200 --wait 15s", {"trunks": 10, "wait": 200 * 0.22173 / 3, "target": 15}),
        ("erlang-c --load 7 --holding 200 --wait 14s", {"trunks": 11}),
        ("erlang-c --trunks 1 --holding 60 --wait T-15", {"load": 0.2}),
        ("erlang-constant --trunks 1 --holding 60 --wait T-30", {"load": 0.5}),
        ("molina --trunks 1 --holding 60 --wait 45", {"load": 0.5}),
        ("erlang-a --load 102 --holding 60 --patience 60 --wait 3", {"trunks": 100}),
        ("erlang-c --trunks 1 --queue 1 --holding 70 --wait 6.30631", {"load": 0.1}),  # a / (1 + a + a²)
        ("erlang-b --load 10 --loss 1%", {"trunks": 18, "grade": "blocking"}),
        (f"w-formula {REDIALS} --loss 1%", {"trunks": 16, "grade": "loss"}),
        (f"w-formula {REDIALS} --blocking 1%", {"trunks": 19}),
        ("erlang-c --trunks 10 --queue 5 --gos 20%", {"load": 7.0947}),
        ("erlang-c --load 1 --queue 1 --loss 10%", {"trunks": 2, "loss": 1 / 11}),
        ("erlang-a --load 1 --queue 1 --holding 9 --patience 9 --loss 20%", {"trunks": 2, "loss": 1 / 8}),
    ],
)
def test_calc(cli, line, expected):
    printed = strict_json(cli(f"calc {line} --json").out)
    (row,) = printed["rows"]
    assert not printed["warnings"] or None in row.values()
    for key, value in expected.items():
        assert row[key] == (pytest.approx(value, rel=1e-4) if isinstance(value, int | float) else value)


def test_calc_prints_a_table_for_a_range(cli):
    assert (
        len(cli("calc erlang-b --load 1..3:0.5 --gos 1%,2%").out.split("In the first row")[0].strip().splitlines())
        == 12
    )


@pytest.mark.parametrize(
    ("line", "trunks", "query"),
    [
        ("erlang-c --load 10 --holding 3min --gos 80% --answer-within 20", [11], "--service-level 80% gives 14 trunks"),
        ("erlang-c --load 10 --holding 3min --service-level 20% --answer-within 20", [11], "only 20 % of calls"),
        ("erlang-a --load 10 --holding 60 --patience 60 --wait 30", [6], "met only by losing"),
        ("erlang-a --load 10 --holding 3min --patience 1min --queue 20 --blocking 1%", [0], "losing 100% of the calls"),
        ("erlang-c --load 100 --queue 2 --gos 30%", [82], "losing 20% of the calls"),
        ("erlang-b --load 50,75calls/h --holding 3min --gos 1%", [64, 9], "50 is not taken as 50calls/h"),
        ("erlang-a --load 10 --holding 3min --patience 2 --gos 5%", [15], "write 2min"),
        ("erlang-b --load 10 --gos 99%", [1], "allows 99 % of calls to be turned away"),
        ("erlang-b --load 2000calls/d --holding 3min --gos 1%", [10], "the answer is 27 trunks"),
        ("erlang-b --load 1,334 --gos 1%", [5, 358], "write 1334"),
        ("erlang-b --load 200calls/h --holding 3 --gos 1%", [3], "write 3min"),
        ("w-formula --load 10 --retry-after 30s --holding 3min --loss 1%", [19], "never give up"),
    ],
)
def test_a_likely_slip_is_answered_and_queried(cli, line, trunks, query):
    printed = strict_json(cli(f"calc {line} --json").out)
    assert [row["trunks"] for row in printed["rows"]] == trunks
    (warning,) = printed["warnings"]
    assert query in warning and query in cli(f"calc {line}").err


def test_an_ordinary_list_is_not_queried(cli):
    assert not cli("calc erlang-b --load 50,100,200 --gos 1%").err


@pytest.mark.parametrize("grade", ["delayed", "abandoned"])
@pytest.mark.parametrize(("size", "places"), [(1, 1), (10, 5), (100, 2), (400, 30)])
def test_where_a_curve_turns_the_crossing_is_on_the_side_of_good_service(cli, grade, size, places):
    def solved(known, share):
        line = f"calc erlang-a --{known} {size} --queue {places} --holding 60 --patience 90 --{grade} {share} --json"
        return strict_json(cli(line).out)["rows"][0]

    loads = size * np.geomspace(0.01, 30, 1500)
    by_load = getattr(analysis.erlang_a(loads, size, 1.5, places), grade)
    by_trunks = getattr(analysis.erlang_a(size, np.arange(2 * size + 20), 1.5, places), grade)
    for height in (0.3, 0.99):
        first = np.argmax(by_load > height * by_load.max())
        assert loads[first - 1] <= solved("trunks", height * by_load.max())["load"] <= loads[first]
        last_miss = np.flatnonzero(by_trunks > height * by_trunks.max())[-1]
        assert solved("load", height * by_trunks.max())["trunks"] == last_miss + 1


def test_a_share_that_a_short_queue_never_reaches_is_explained(cli):
    for known in ("--load 100", "--trunks 100"):
        assert "calls are turned away instead" in cli(f"calc erlang-c {known} --queue 2 --gos 40%", status=2).err
