"""`relume flow`"""

import numpy as np
import typer

from ...grid.arrays import Reals
from ...grid.flow.solving import Flow, power_flow
from ...grid.phases import LETTERS
from ...grid.words import listed
from ..arguments.flow import FlowArguments
from ..arguments.shared import ids
from ..inputs import read_network
from ..printing.output import print_facts, print_json, remark

NOT_CONVERGED = 1


def flow(args: FlowArguments) -> None:
    grid = read_network(args.network)
    known = grid.circuit.branch_index
    result = power_flow(grid, ids(args.open, known), ids(args.close, known), args.load_scale)
    if args.as_json:
        print_json(
            {
                "converged": result.converged,
                "radial": result.radial,
                "losses_kw": result.losses_kw,
                "v_min_pu": result.v_min_pu,
                "dark_buses": grid.circuit.name_buses(~result.live),
                "voltages_pu": result.voltages_pu,
                "currents_a": result.currents_a,
                "warnings": grid.warnings,
            }
            | ({} if grid.circuit.phases is None else _by_phase(result))
        )
    elif result.converged:
        print_facts(flow_facts(result))
    if not result.converged:
        remark("The power flow does not converge: the network cannot carry this load.")
        raise typer.Exit(NOT_CONVERGED)


def _by_phase(flow: Flow) -> dict[str, object]:
    def named(ids: list[str], values: Reals) -> dict[str, dict[str, float]]:
        rows = (zip(LETTERS, row, strict=True) for row in values.tolist())
        return {
            name: {phase: x for phase, x in row if x} for name, row in zip(ids, rows, strict=True)
        }

    return {
        "phase_voltages_pu": named(flow.circuit.bus_ids, flow.phase_v_pu),
        "phase_currents_a": named(flow.circuit.branch_ids, flow.phase_i_a),
    }


def flow_facts(flow: Flow) -> dict[str, str]:
    circuit = flow.circuit
    bus = int(np.where(flow.live, flow.v_pu, np.inf).argmin())
    rated = flow.loading.any()
    branch = int((flow.loading if rated else flow.i_a).argmax())
    share = f", {flow.loading[branch]:.0%} of its ampacity" if rated else ""
    return {
        "Topology": ("radial" if flow.radial else "meshed")
        + (", by phase" if circuit.phases else ""),
        "Losses": f"{flow.losses_kw:,.3f} kW",
        "Lowest voltage": f"{flow.v_min_pu:.5f} pu at bus {circuit.bus_ids[bus]}",
        "Busiest branch": f"{circuit.branch_ids[branch]}, {flow.i_a[branch]:,.1f} A{share}",
        "Dark buses": listed(circuit.name_buses(~flow.live), most=12) or "none",
    }
