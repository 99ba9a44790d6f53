"""`relume flow`"""

from typing import Annotated

import numpy as np
import typer

from ..grid.flow import Flow, power_flow
from ..grid.reader import load_network
from ..grid.words import listed
from .options import AsJson, LoadScale, NetworkArgument, ids, read_aloud
from .output import print_facts, print_json, remark

NOT_CONVERGED = 1


def flow(
    network: NetworkArgument,
    open: Annotated[list[str] | None, typer.Option(help="Branches to open: A,B")] = None,
    close: Annotated[list[str] | None, typer.Option(help="Branches to close: C,D")] = None,
    load_scale: LoadScale = 1.0,
    as_json: AsJson = False,
) -> None:
    """Solve the power flow, radial or with loops."""
    grid = read_aloud(load_network, network)
    known = grid.circuit.branch_index
    result = power_flow(grid, ids(open, known), ids(close, known), load_scale)
    if as_json:
        print_json(
            {
                "converged": result.converged,
                "radial": result.radial,
                "losses_kw": result.losses_kw,
                "v_min_pu": result.v_min_pu,
                "dark_buses": grid.circuit.name_buses(~result.live),
                "voltages_pu": result.voltages_pu,
                "currents_a": result.currents_a,
            }
        )
    elif result.converged:
        print_facts(flow_facts(result))
    if not result.converged:
        remark("The power flow does not converge: the network cannot carry this load.")
        raise typer.Exit(NOT_CONVERGED)


def flow_facts(flow: Flow) -> dict[str, str]:
    circuit = flow.circuit
    bus = int(np.where(flow.live, flow.v_pu, np.inf).argmin())
    rated = flow.loading.any()
    branch = int((flow.loading if rated else flow.i_a).argmax())
    share = f", {flow.loading[branch]:.0%} of its ampacity" if rated else ""
    return {
        "Topology": "radial" if flow.radial else "meshed",
        "Losses": f"{flow.losses_kw:,.3f} kW",
        "Lowest voltage": f"{flow.v_min_pu:.5f} pu at bus {circuit.bus_ids[bus]}",
        "Busiest branch": f"{circuit.branch_ids[branch]}, {flow.i_a[branch]:,.1f} A{share}",
        "Dark buses": listed(circuit.name_buses(~flow.live), most=12) or "none",
    }
