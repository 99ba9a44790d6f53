"""Operating times, against the standards' formulas worked by hand."""

from math import inf

import pytest

from relume.grid import Network
from relume.grid.protection.devices import devices_of
from support import grid


def element(protection="breaker", points=(), **setting):
    rows = {
        "protection_settings": [{"branch": "S-a", "pickup_a": 100} | setting],
        "protection_curves": [{"curve": "own", "multiple": m, "time_s": t_s} for m, t_s in points],
    }
    network = Network(**grid(f"S-a protection={protection}").model_dump() | rows)
    (only,) = devices_of(network)[0].in_force()
    return only


@pytest.mark.parametrize(
    ("curve", "at_2_s", "at_10_s"),
    [
        ("iec_standard_inverse", 10.03, 2.971),
        ("iec_very_inverse", 13.5, 1.5),
        ("iec_extremely_inverse", 26.67, 0.808),
        ("ieee_moderately_inverse", 3.803, 1.207),
        ("ieee_very_inverse", 7.028, 0.689),
        ("ieee_extremely_inverse", 9.522, 0.4065),
        ("definite", 1, 1),
    ],
)
def test_the_standard_curves(curve, at_2_s, at_10_s):
    times_s = list(map(element(curve=curve, dial=0.5, delay_s=0.1).time_s, (100, 200, 1000)))
    assert times_s == pytest.approx([inf, 0.5 * at_2_s + 0.1, 0.5 * at_10_s + 0.1], rel=1e-3)


def test_a_table_is_straight_on_log_log_paper():
    own = element(curve="Own", points=[(8, 1), (2, 16)])
    assert list(map(own.time_s, (199, 200, 400, 9000))) == pytest.approx([inf, 16, 4, 1])


def test_a_fuse_starts_to_melt_at_twice_its_rating():
    fuse = element("fuse")
    assert (fuse.starts_a, fuse.time_s(150), fuse.time_s(600)) == pytest.approx((200, inf, 1.4))
