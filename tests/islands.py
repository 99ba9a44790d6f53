"""The worked case of islands: a chain with a battery in its middle, for Relume and for OpenDSS."""

from relume.grid import FormingSource, Network
from support import grid

CHAIN = """
clear
new circuit.chain bus1=sub basekv=12.47 r1=0.15 x1=1.2 r0=0.15 x0=1.2
new linecode.wire units=km r1=0.7 x1=0.48 r0=1 x0=1.6 c1=0 c0=0 normamps=230
new line.l1 bus1=sub bus2=b1 switch=yes linecode=wire length=3 units=km
new line.l2 bus1=b1 bus2=b2 switch=yes linecode=wire length=1 units=km
new line.l3 bus1=b2 bus2=b3 switch=yes linecode=wire length=1.5 units=km
new load.b1 bus1=b1 kv=12.47 kw=350 kvar=105
new load.b2 bus1=b2 kv=12.47 kw=220 kvar=66
new load.b3 bus1=b3 kv=12.47 kw=180 kvar=54
new storage.battery bus1=b2 kv=12.47 kwrated=500 kva=550 kwhrated=2000 %stored=90 %reserve=20
~ %effcharge=95 %effdischarge=95 %idlingkw=0 state=idling controlmode=GFM
{more}
set voltagebases=[12.47]
calcvoltagebases
solve
"""


def chain_file(folder, more=""):
    (path := folder / "chain.dss").write_text(CHAIN.format(more=more))
    return path


def battery(bus, **columns):
    """Ideal, so that it gives just its `kwh`."""
    usual = {"id": f"B{bus}", "kw": 400, "kwh": 1000, "efficiency": 1, "reserve": 0}
    return FormingSource(bus=bus, **usual | columns)


def with_sources(network, *sources):
    return Network(**network.model_dump() | {"forming_sources": sources})


def lateral(*sources, ties="", **buses):
    """S feeds a, b, c and d in a row, with 100 kW each and lines that lose next to nothing."""
    lines = (f"{each} r_ohm=0.0001 x_ohm=0" for each in ("S-a", "a-b", "b-c", "c-d"))
    return with_sources(grid(";".join([*lines, ties]), **buses), *sources)
