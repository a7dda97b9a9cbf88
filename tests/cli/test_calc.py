"""`calc`, as a user types it."""

import pytest
from support import strict_json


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
    ],
)
def test_calc(cli, line, expected):
    (row,) = strict_json(cli(f"calc {line} --json").out)["rows"]
    for key, value in expected.items():
        assert row[key] == (pytest.approx(value, rel=1e-4) if isinstance(value, int | float) else value)


def test_calc_prints_a_table_for_a_range(cli):
    assert len(cli("calc erlang-b --load 1..3:0.5 --gos 1%,2%").out.strip().splitlines()) == 12
