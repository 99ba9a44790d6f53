"""OpenDSS's protection as settings. Expected times are read by hand from the curves' points."""

import pytest

from decks import TWO_SOURCES, deck, read
from relume.grid import load_network, save_network
from relume.grid.protection.devices import devices_of

FEEDER = """
new line.head bus1=west bus2=far switch=yes
new load.far bus1=far kv=12.47 kw=10
new tcc_curve.own npts=2 c_array=[2 10] t_array=[5 1]
"""
RELAY = "new relay.r monitoredobj=line.head phasecurve=own phasetrip=100"


def imported(tmp_path, *lines):
    return read(tmp_path, deck(TWO_SOURCES, FEEDER, *lines))


def time_s(network, current_a, fast=None):
    (device,) = devices_of(network).values()
    return min(each.time_s(current_a) for each in device.in_force(fast=fast))


@pytest.mark.parametrize(
    ("device", "kind", "first_s", "last_s"),
    [
        (f"{RELAY} shots=1 tdphase=2 breakertime=0.05", "breaker", 2.05, 2.05),
        (f"{RELAY} shots=1 delay=0.3 groundtrip=0", "breaker", 0.3, 0.3),
        (f"{RELAY} phaseinst=900 breakertime=0.05", "recloser", 0.11, 1.05),
        ("new recloser.r monitoredobj=line.head phasetrip=400", "recloser", 0.07, 0.7),
        ("new fuse.f monitoredobj=line.head ratedcurrent=250", "fuse", 4, 4),
    ],
)
def test_a_device_takes_its_own_time_at_1000_a(tmp_path, device, kind, first_s, last_s):
    network = imported(tmp_path, device)
    assert network.branches[network.branch_index("head")].protection == kind
    times_s = [time_s(network, 1000, fast) for fast in (True, False)]
    assert times_s == pytest.approx([first_s, last_s])
    assert not [each for each in network.warnings if device.split()[1] in each]


@pytest.mark.parametrize(
    ("device", "cause"),
    [
        (f"{RELAY} type=reversepower", "type=reversepower"),
        (f"{RELAY} groundcurve=own", "groundtrip is left at 1 A"),
        (f"{RELAY}\nnew fuse.f monitoredobj=line.head ratedcurrent=50", "another device"),
        (f"{RELAY} monitoredobj=vsource.source switchedobj=line.head", "monitoredobj"),
    ],
)
def test_what_is_not_honoured_is_named(tmp_path, device, cause):
    network = imported(tmp_path, device)
    assert not network.protection_settings
    assert any(cause in each and "relay.r" in each for each in network.warnings)


@pytest.mark.parametrize(("last_a", "kept"), [(40, [("p1", 40)]), (65, [])])
def test_a_bank_keeps_only_settings_that_are_alike(tmp_path, last_a, kept):
    poles = [
        f"new line.p{n} phases=1 bus1=far.{n} bus2=end.{n} switch=yes\n"
        f"new fuse.p{n} monitoredobj=line.p{n} ratedcurrent={rating_a}"
        for n, rating_a in ((1, 40), (2, 40), (3, last_a))
    ]
    network = imported(tmp_path, *poles)
    assert [(each.branch, each.pickup_a) for each in network.protection_settings] == kept
    assert any("no settings" in each for each in network.warnings) != bool(kept)


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_settings_survive_saving(tmp_path, target):
    network = imported(tmp_path, f"{RELAY} phaseinst=900 recloseintervals=[0.5 15]")
    save_network(network, tmp_path / target)
    saved = load_network(tmp_path / target)
    assert saved.branches[saved.branch_index("head")].dead_times == (0.5, 15)
    assert saved.protection_settings == network.protection_settings
    assert saved.protection_curves == network.protection_curves
