from collections import Counter

import pytest

from relume.scada.protocol.scans import spelled_out
from relume.sim.world import World
from support import grid, scenario


def currents(minutes, **settings):
    """Each reading of the one meter, with when it arrived."""
    world, heard = World(scenario(grid("S-a"), **settings), lambda _event: None), []
    while world.env.peek() <= 60 * minutes + 30:
        world.env.advance_to(world.env.peek())
        arrived = spelled_out(world.outbox)
        heard += [(world.env.t_s, each) for each in arrived if each.type == "current"]
        world.outbox.clear()
    return heard


def test_messages_are_lost_repeated_and_delayed_at_their_rates():
    heard = currents(2000, comms={"loss": 0.2, "repeat": 0.1, "delay": "2s"})
    copies = Counter(Counter(point.seq for _, point in heard).values())
    assert copies.total() / 2000 == pytest.approx(0.8, abs=0.03)
    assert copies[2] / copies.total() == pytest.approx(0.1, abs=0.025)
    assert sum(t_s - point.t_s for t_s, point in heard) / len(heard) == pytest.approx(2, abs=0.1)


def test_long_delays_reorder():
    order = [point.seq for _, point in currents(50, comms={"delay": "2min"})]
    assert order != sorted(order)


@pytest.mark.parametrize(
    ("blocks", "minutes"), [("measurements", [1, 4]), ("commands", [1, 2, 3, 4])]
)
def test_an_rtu_outage(blocks, minutes):
    outage = {"branch": "S-a", "at": "90s", "lasts": "2min", "blocks": blocks}
    assert [t_s / 60 for t_s, _ in currents(4, rtu_outages=[outage])] == minutes


@pytest.mark.parametrize(
    ("trouble", "readings_a"),
    [({"frozen": True}, [5.77, 5.77]), ({"bias": -0.5}, [5.77, 5.77 * 1.5])],
)
def test_a_faulty_meter(trouble, readings_a):
    """100 kW at 10 kV is 5.77 A, and then the load trebles."""
    heard = currents(
        2,
        meter_faults=[{"branch": "S-a", "at": "90s"} | trouble],
        demand_changes=[{"at": "90s", "scale": 3}],
    )
    assert [point.current_a for _, point in heard] == pytest.approx(readings_a, abs=0.02)
