"""Small OpenDSS circuits written inline, and OpenDSS's own answers for them."""

import opendssdirect

from relume.grid import load_network

TWO_SOURCES = """
new circuit.pair basekv=12.47 pu=1.02 bus1=west mvasc3=400 mvasc1=400
new vsource.east basekv=12.47 pu=1.02 bus1=east mvasc3=400 mvasc1=400
new linecode.oh nphases=3 r1=0.3 x1=0.4 r0=0.7 x0=1.2 c1=0 c0=0 units=km
"""


def deck(*lines, kv="12.47"):
    return "\n".join([*lines, f"set voltagebases=[{kv}]", "calcvoltagebases", "solve"])


def read(folder, text):
    (folder / "feeder.dss").write_text(text)
    return load_network(folder / "feeder.dss")


def opendss(text):
    dss = opendssdirect.NewContext()
    dss.Text.Commands(f"{text}\nset tolerance=1e-9 maxiterations=100 maxcontroliter=100\nsolve")
    return dss


def gap_pu(flow, dss):
    nodes = (name.split(".") for name in dss.Circuit.AllNodeNames())
    return max(
        abs(flow.phase_v_pu[flow.circuit.bus_index[bus], int(node) - 1] - v_pu)
        for (bus, node), v_pu in zip(nodes, dss.Circuit.AllBusMagPu(), strict=True)
        if bus in flow.circuit.bus_index
    )


def current_a(dss, element):
    dss.Circuit.SetActiveElement(element)
    return max(dss.CktElement.CurrentsMagAng()[: 2 * dss.CktElement.NumPhases() : 2])
