"""Where one more device saves most, against hand figures and against trying every place."""

import pytest

from decks import read
from fused import random_deck, worked_grid
from relume.planning import Basis, analyse_reliability
from relume.planning.reliability.devices import Device, fitted
from support import changed, grid

SLOW = Basis(manual_switching_s=1800, remote_switching_s=1800)


def best(network, kind, basis=None, **options):
    ranking = analyse_reliability(network, basis, top=1, **options).ranking
    return next((each for each in ranking if each.device.kind == kind), None)


def test_a_switch_and_a_recloser_on_the_worked_feeder():
    """Ahead of the second section, either spares a's 500 customers 0.4 faults of 4 h a year."""
    switch, recloser = (best(worked_grid(), kind, SLOW) for kind in ("remote_switch", "recloser"))
    assert switch.device == Device("remote_switch", "n1", "n1-n2")
    assert recloser.device == Device("recloser", "n1", "n1-n2")
    assert (switch.saidi_min, switch.saifi) == pytest.approx((0.5 * 0.4 * 210, 0))
    assert (recloser.saidi_min, recloser.saifi) == pytest.approx((0.5 * 0.4 * 240, 0.5 * 0.4))
    assert recloser.energy_not_supplied_kwh == pytest.approx(1000 * 0.4 * 4)


def test_a_tie_joins_the_far_end_to_the_next_feeder():
    """Then b's 30 customers of 60 are back in 30 min, and not 4 h, after 0.3 faults a year."""
    network = grid(
        "S-a fixed length_km=3; a-k length_km=0; k-b fixed length_km=3; S-c fixed length_km=6.7",
        S={"x": 0, "y": 0},
        a={"x": 3, "y": 0, "customers": 30},
        k={"x": 3, "y": 0, "p_kw": 0},
        b={"x": 6, "y": 0, "customers": 30},
        c={"x": 6, "y": 1, "p_kw": 0},
    )
    tie = best(network, "tie", SLOW)
    assert (tie.device.bus, tie.device.to_bus) == ("b", "c")
    assert tie.saidi_min == pytest.approx(0.5 * 0.3 * 210)
    assert best(network, "tie", SLOW, longest_tie_km=0.5) is None


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["remote_switch", "recloser"])
@pytest.mark.parametrize("seed", range(4))
def test_the_first_place_is_the_best_of_all(tmp_path, seed, kind):
    network = read(tmp_path, random_deck(seed, buses=25))
    before = analyse_reliability(network).system.saidi_min
    saved = [
        before
        - analyse_reliability(fitted(network, Device(kind, row.from_bus, row.id))).system.saidi_min
        for row, taken in zip(network.branches, network.circuit.operable, strict=True)
        if not (taken or network.circuit.upstream[network.branch_index(row.id)])
    ]
    assert best(network, kind).saidi_min == pytest.approx(max(saved))


def test_a_manual_switch_is_made_remote_and_none_is_added():
    network = worked_grid("remote=false")
    saving = best(network, "remote_switch")
    assert saving.device == Device("remote_switch", "n1", "n1-k2", upgrade=True)
    after = analyse_reliability(changed(network, branches={"n1-k2": {"remote": True}}))
    assert saving.saidi_min == pytest.approx(0.5 * 0.4 * 60)
    assert after.system.saidi_min == pytest.approx(
        analyse_reliability(network).system.saidi_min - 12
    )
