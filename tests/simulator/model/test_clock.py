"""The clock time at which a profile starts."""

import pytest
from matplotlib.figure import Figure
from support import one_group

import throwdown
from throwdown import ScenarioError


def day(**profile):
    return one_group(2, 3, profile={"step": "1 h", "factors": [1, 2, 1], **profile})


@pytest.mark.parametrize(("start", "seconds"), [('"8:30"', 30_600), ('"00:00"', 0), ("23:59:30", 86_370)])
def test_a_start_as_people_write_it(tmp_path, start, seconds):
    (path := tmp_path / "day.toml").write_text(
        f"holding = 9\nprofile = {{ start = {start}, step = 60, factors = [1] }}\n"
        'groups.a.trunks = 1\ntraffic.x = { load = 1, route = ["a"] }'
    )
    assert throwdown.load(path).clock_start == seconds


@pytest.mark.parametrize("start", ["24:00", "8", 8, "8:30 pm", "08:60"])
def test_any_other_start_is_refused(start):
    with pytest.raises(ScenarioError, match=r"traffic.x.profile.start: expected a time of day"):
        throwdown.load(day(start=start))


def test_two_profiles_cannot_start_apart():
    document = day(start="08:00")
    document["traffic"]["y"] = day(start="09:00")["traffic"]["x"]
    with pytest.raises(ScenarioError, match=r'traffic.y.profile.start: is 09:00, but that of "x" is 08:00'):
        throwdown.load(document)


def test_a_start_moves_no_figure_and_labels_the_plot_of_the_day(tmp_path):
    plain, by_the_clock = (throwdown.simulate(document, calls=3000) for document in (day(), day(start="22:45")))
    assert by_the_clock.steps.equals(plain.steps)
    plain.save(tmp_path)
    by_the_clock.save(tmp_path)  # the same network, so it may replace the other
    ax = throwdown.plots.day(throwdown.read_result(tmp_path), ax=Figure().subplots())
    marks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert (marks["23:00"], marks["00:00"], marks["01:30"]) == (15, 75, 165)  # minutes from the start
