"""What a drawing says of a network, and where it puts things."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from relume.grid import load_network
from relume.study.pages.drawing import drawing
from relume.study.pages.labels import site_labels
from support import changed, grid


def places(drawn, layout=-1):
    return dict(zip(drawn["buses"], drawn["layouts"][layout]["places"], strict=True))


def test_a_bus_that_could_pass_for_a_branch_says_what_it_is():
    assert site_labels(["1", "7", "mill", "farm"], ["1", "mill"]) == {
        "bus": ["bus 1", "bus 7", "bus mill", "farm"],
        "branch": ["1", "mill"],
    }
    assert site_labels(["1", "2"], ["1-2"])["bus"] == ["1", "2"]


def test_feeders_begin_at_the_busbar_and_run_through_reclosers():
    lines = "S-bar; bar-a protection=breaker; a-b protection=recloser; bar-c protection=breaker"
    drawn = drawing(grid(f"{lines}; b-c open"))
    feeders = dict(zip(drawn["buses"], drawn["feederOf"], strict=True))
    assert feeders == {"S": -1, "bar": -1, "a": 1, "b": 1, "c": 3}
    assert drawn["tiedFeeders"] == {1: [3], 3: [1]}


def test_tied_feeders_get_rows_side_by_side():
    at = places(drawing(grid("S-a; S-b; S-c; S-d; a-c open; b-d open")))
    assert [at[bus] for bus in "acbd"] == [[1, 0], [1, -1], [1, -2], [1, -3]]


def test_hundreds_of_poles_take_the_room_of_one_switch():
    poles = [f"p{n}-p{n + 1} fixed; p{n + 1}-house{n} fixed" for n in range(200)]
    at = places(drawing(grid(";".join(["S-p0", *poles, "p200-end"]))))
    assert [at[bus] for bus in ("S", "p0", "p200", "end")] == [[0, 0], [1, 0], [2, 0], [3, 0]]
    assert (at["p100"], at["house99"]) == ([1.5, 0], [1.5, 0.15])


def test_buses_at_one_spot_are_parted_in_the_order_of_their_line():
    xs = {"S": 0, "a": 100, "b": 100, "c": 100, "d": 200}
    network = changed(grid("S-a; a-b; b-c; c-d"), {bus: {"x": x, "y": 0} for bus, x in xs.items()})
    at = places(drawing(network), layout=0)
    assert np.diff([at[bus][0] for bus in xs]).min() > 0.3


def test_the_ties_of_a_meshy_network_are_short():
    drawn = drawing(load_network("bernal417"))
    xy = np.array(drawn["layouts"][0]["places"])
    lengths = np.linalg.norm(xy[drawn["from"]] - xy[drawn["to"]], axis=1)
    assert lengths[np.array(list(drawn["ties"])) == "t"].max() < np.ptp(xy[:, 0]) / 10
    assert pdist(xy).min() > 0.4


@pytest.mark.parametrize("lines", ["S-a", "S-a; S-a'; a-S", "S-a; b-c", "S-a open", "S1-a; a-S2"])
def test_no_two_buses_share_a_place(lines):
    assert pdist(drawing(grid(lines))["layouts"][0]["places"]).min() >= 1
