import pytest

from protected import definite, feeder, short, story
from relume.study.pages.coordination import time_current_charts


def test_the_curves_on_the_way_to_a_fault_and_where_it_meets_them():
    """1000 A are ten times the fuse's rating: 1.4 s × (10 / 6)^(ln(0.1 / 1.4) / ln(22 / 6))."""
    settings = definite("S-a", 300, 2), {"branch": "a-b", "pickup_a": 100}, definite("a-c", 50, 1)
    network = feeder("S-a; a-b protection=fuse; a-c protection=breaker", *settings)
    (chart,) = time_current_charts(network, story(network, short("b"))[1])
    fuse, relay, line, dots = chart["traces"]
    assert [each["name"] for each in (fuse, relay, line)] == [
        "a-b fuse",
        "S-a breaker",
        "the fault, 1,000 A",
    ]
    assert (fuse["x"][0], relay["x"][0]) == pytest.approx((200, 300), rel=0.01)
    assert dots["y"] == pytest.approx([0.496, 2], rel=0.01)
