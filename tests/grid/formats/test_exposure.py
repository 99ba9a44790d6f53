"""Lengths, cables, failure rates and repair times, from each format."""

import pandapower as pp
import pytest

from decks import TWO_SOURCES, deck, read
from relume.grid import load_network, to_pandapower
from support import grid, write_network

WIRES = """
new linecode.bare nphases=3 r1=0.3 x1=0.4
new linecode.buried nphases=3 r1=0.3 x1=0.4 units=mi linetype=ug
new cndata.cn k=13 diastrand=0.064 rstrand=2.8 epsr=2.3 inslayer=0.22 diains=1.06 diacable=1.16
~ rac=0.07 gmrac=0.2 diam=0.57 runits=kft radunits=in gmrunits=in
new linegeometry.trench nconds=1 nphases=1 units=ft cond=1 cncable=cn x=0 h=-4
new linespacing.one nconds=1 nphases=1 units=ft x=[0] h=[-4]
"""
THREE, ONE = "bus1=west bus2=a", "bus1=west.1 bus2=a.1 phases=1"


def line(folder, *lines):
    load = "new load.a bus1=a.1 phases=1 kv=7.2 kw=10"
    network = read(folder, deck(TWO_SOURCES, WIRES, *lines, load))
    return network, network.branches[network.branch_index("feed")]


@pytest.mark.parametrize(
    ("words", "length_km", "underground"),
    [
        (f"{THREE} linecode=oh length=500 units=ft", 0.1524, False),
        (f"{THREE} linecode=oh length=2", 2, False),
        (f"{THREE} linecode=buried length=2", 3.218688, True),
        (f"{THREE} linecode=bare length=2", None, False),
        (f"{THREE} switch=yes", None, False),
        (f"{ONE} geometry=trench length=2 units=kft", 0.6096, True),
        (f"{ONE} spacing=one cncables=[cn] length=300", 0.3, True),
    ],
)
def test_an_opendss_line(tmp_path, words, length_km, underground):
    _, feed = line(tmp_path, f"new line.feed {words}")
    assert (feed.length_km, feed.underground) == (length_km, underground)
    assert (feed.failures_per_year, feed.repair_h) == (None, None)


@pytest.mark.parametrize(
    ("words", "columns", "said"),
    [
        ("faultrate=0.5 pctperm=100", (1, 3), "OpenDSS's 3 h is taken: line.feed"),
        ("repair=6", (None, 6), ""),
        ("repair=0", (None, None), "repair is not used: line.feed"),
    ],
)
def test_opendss_failure_data_given_in_part(tmp_path, words, columns, said):
    network, feed = line(tmp_path, f"new line.feed {THREE} linecode=oh length=2 {words}")
    assert (feed.failures_per_year, feed.repair_h) == columns
    assert said in " ".join([*network.assumed, *network.warnings])


def test_a_bank_keeps_its_hours_under_repair(tmp_path):
    """0.2 faults of 2 h and 0.6 of 6 h are 0.8 of 5 h."""
    common = "phases=1 r1=0.3 x1=0.4 length=2 units=km pctperm=100"
    _, feed = line(
        tmp_path,
        f"new line.feed bus1=west.1 bus2=a.1 {common} faultrate=0.1 repair=2 linetype=ug",
        f"new line.other bus1=west.2 bus2=a.2 {common} faultrate=0.3 repair=6",
    )
    assert (feed.failures_per_year, feed.repair_h, feed.length_km) == pytest.approx((0.8, 5, 2))
    assert not feed.underground


def test_relumes_tables_and_pandapower_both_ways(tmp_path):
    given = grid("S-a length_km=2.5 underground=1 repair_h=8; a-b length_km=0.4")
    network = load_network(write_network(given, tmp_path / "net"))
    assert network.branches == given.branches
    net = to_pandapower(network)
    assert net.line.length_km.tolist() == [2.5, 0.4]
    assert net.line.r_ohm_per_km.tolist() == pytest.approx([0.04, 0.25])
    pp.to_json(net, tmp_path / "net.json")
    back = load_network(tmp_path / "net.json").branches
    assert [(each.length_km, each.underground) for each in back] == [(2.5, True), (0.4, False)]
    assert [each.r_ohm for each in back] == pytest.approx([0.1, 0.1])
