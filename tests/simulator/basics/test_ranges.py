"""Lists and ranges as they are typed."""

import pytest

from throwdown.simulator.basics.ranges import parse_values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..3,7", [1, 2, 3, 7]),
        ("0.8..1.1:0.1", [0.8, 0.9, 1.0, 1.1]),
        ("30..60:30 s", ["30 s", "60 s"]),
        ('["a", "b"],["b"],lifo', [["a", "b"], ["b"], "lifo"]),
    ],
)
def test_lists_and_ranges(text, values):
    assert parse_values(text, "key") == values
