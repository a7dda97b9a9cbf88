"""Reading scenarios: ordinary files just work, and bad ones say where, what and what to do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import one_group

import throwdown
from throwdown import ScenarioError
from throwdown.simulator.model.loading import load_with

pytestmark = pytest.mark.lowest

CLEAN = """title = "Zürich – Genève"
holding = "2.5 min"
[groups]
final = { trunks = 20 }
[traffic.dallas]
load = "684 ccs"
route = ["final"]
retry = { after = "exponential 30 s", persistence = 0.5 }
"""


def read(tmp_path, content):
    (path := tmp_path / "mine.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return throwdown.load(path)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("min", "MIN").replace("ccs", "CCS").replace("exponential 30 s", "Exponential  30S"),
        CLEAN.replace('"684 ccs"', '"456 Calls/h"').replace("0.5", '"50 %"').replace("20", "20.0"),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, CLEAN)
    assert read(tmp_path, content).traffic["dallas"].load == 19


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["final"]', '["finl"]', 'traffic.dallas.route: no group "finl"; did you mean "final"?'),
        ("trunks", "trunk", 'groups.final.trunk: unknown key; did you mean "trunks"?'),
        ("20", "-1", "groups.final.trunks: -1 is negative"),
        ("20", "2.5", "groups.final.trunks: expected a whole number"),
        ("20", "true", "groups.final.trunks: expected a whole number"),
        ("20", "2000000", "groups.final.trunks: 2000000 is out of range; use from 0 to 1,000,000"),
        ("20", '20, hunt = "randon"', 'groups.final.hunt: "randon" is not known; did you mean "random"?'),
        ("20", "20, queue = 1, reserve = 1", "groups.final.reserve: cannot go with `queue`"),
        ('"684 ccs"', "nan", "traffic.dallas.load: nan is not a finite number"),
        ("684 ccs", "19,5", 'traffic.dallas.load: "19,5" has a comma'),
        ('"684 ccs"', "19\nsources = 19", "traffic.dallas.sources: 19 callers cannot offer 19 erlangs"),
        ('["final"]', '"final"', "traffic.dallas.route: expected a list"),
        ('["final"]', '[{ group = "final", trunks = [0] }]', 'route: group "final" has no trunk 0; use from 1 to 20'),
        ('["final"]', '[{ group = "final", any = 21 }]', "route: `any` is 21"),
        ("exponential 30 s", "30 s", 'traffic.dallas.retry.after: say which is meant: "constant 30 s" or'),
        ('"2.5 min"', '"0 s"', "holding: the mean must be longer than 0 s"),
        ('"2.5 min"', '"2.5 m"', 'holding: unknown unit in "2.5 m"; use ms, s, min, h or d'),
        ('"2.5 min"', '{ distribution = "gamma", mean = 3 }', "holding.cv: missing"),
        ('holding = "2.5 min"', "", "traffic.dallas.holding: missing"),
        ('"2.5 min"', "2.5 min", "not valid TOML"),
        ('"2.5 min"', "“2.5 min”", "use straight quotes"),
        ("title", "format = 2\nnovelty", "format: this release reads format 1, not 2; upgrade throwdown"),
        (
            "title",
            "run = { warmup = 9 }\nprofile = { step = 9, factors = [1] }\ntitle",
            "run.warmup: a profile is one pass",
        ),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    with pytest.raises(ScenarioError, match=r"mine\.toml: ") as error:
        read(tmp_path, CLEAN.replace(old, new))
    assert message in str(error.value)


def test_a_missing_or_huge_file(tmp_path):
    with pytest.raises(ScenarioError, match='did you mean "newark"'):
        throwdown.load("newrk")
    with pytest.raises(ScenarioError, match="over the limit"):
        read(tmp_path, "#" * 20_000_001)


def test_rules_are_inherited_and_can_be_undone():
    document = one_group(np.float32(2), np.int64(3), top={"retry": {"schedule": [5]}})
    document["traffic"]["y"] = {"load": 1, "route": ("a",), "retry": False}
    scenario = throwdown.load(document)
    assert scenario.traffic["x"].retry.schedule == (5,) and scenario.traffic["y"].retry is None
    assert load_with(scenario, {"traffic.x.retry.persistence": 0.5}).traffic["x"].retry.schedule == (5,)
    assert throwdown.load(scenario.to_dict()) == scenario


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=9))
def test_any_damaged_file_gives_a_scenario_or_a_clear_error(tmp_path, start, length, junk):
    data = CLEAN.encode()
    try:
        assert read(tmp_path, data[:start] + junk + data[start + length :]).groups
    except ScenarioError as error:
        assert "mine.toml: " in str(error)


PASTED = """title = "A\xa0b" # it's mine
holding = "3 min"
[groups]
  "a\xa0b" = { trunks = 5 }
[traffic]
  x = { load = "20 calls/h", route = [ 'a\xa0b' ] }
"""


@pytest.mark.parametrize(
    "paste",
    [
        lambda text: text.replace(" ", "\xa0"),
        lambda text: text.replace(" = ", "\u202f=\u2009").replace("\n", "\u200b\n"),
        lambda text: f"\n```toml\n{text}```\n\n",
        lambda text: f"~~~\n{text}~~~".replace("  ", "\xa0 ").replace("\n", "\r\n"),
        lambda text: f"{text}```\n",
    ],
)
def test_a_scenario_pasted_from_a_page_is_read_as_it_was_written(tmp_path, paste):
    (tmp_path / "pasted.toml").write_bytes(paste(PASTED).encode())
    scenario = throwdown.load(tmp_path / "pasted.toml")
    assert (scenario.title, scenario.groups["a\xa0b"].trunks, scenario.traffic["x"].load) == ("A\xa0b", 5, 1)


def test_words_outside_a_fence_are_named_as_the_cause_and_lines_keep_their_numbers(tmp_path):
    for text, cause in {f"Try this:\n```\n{PASTED}```": "Markdown fence", "```\n\nholding\n```": "line 3"}.items():
        (tmp_path / "pasted.toml").write_text(text, "utf-8")
        with pytest.raises(throwdown.ScenarioError, match=cause):
            throwdown.load(tmp_path / "pasted.toml")
