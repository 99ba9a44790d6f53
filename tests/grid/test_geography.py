"""Lengths and distances, by hand."""

import pytest

from relume.grid.geography import geography_of
from support import grid


def at(x, y):
    return {"x": x, "y": y}


def test_without_coordinates_the_way_is_along_the_lines_and_over_ties():
    network = grid(
        "S-a length_km=2; a-b length_km=3; S-c r_ohm=0.3 x_ohm=0.4; c-b open length_km=1"
    )
    geography = geography_of(network)
    assert geography.xy_km is None
    assert geography.road_km(0) == pytest.approx([0, 2, 2, 1], abs=1e-6)
    assert geography.assumed == [
        "A line's length is taken from its impedance, at 0.5 ohms a km: S-c."
    ]


def test_a_given_length_says_what_the_coordinates_unit_is():
    network = grid("S-a length_km=5; a-b; b-c", S=at(0, 0), a=at(3000, 4000), b=at(3000, 6000))
    geography = geography_of(network)
    assert geography.length_km == pytest.approx([5, 2, 0])
    assert geography.road_km(1) == pytest.approx([6.5, 0, 2.6, 2.6])


@pytest.mark.parametrize(
    ("start", "end", "length_km", "words"),
    [
        ((0, 0), (3, 4), 5, "as kilometres"),
        ((10, 60), (10.1, 60), 5.56, "as longitude and latitude"),
        ((0, 0), (0, 9000), 2, "by impedances"),
    ],
)
def test_without_lengths_the_unit_is_guessed_and_that_is_said(start, end, length_km, words):
    geography = geography_of(grid("S-a r_ohm=1 x_ohm=0", S=at(*start), a=at(*end)))
    assert geography.length_km == pytest.approx([length_km])
    assert words in geography.assumed[0]
