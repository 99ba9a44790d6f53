"""`relume short-circuit`"""

from math import isnan

from ...grid.protection import short_circuit as study
from ...grid.words import listed
from ..arguments.shared import ids
from ..arguments.short_circuit import ShortCircuitArguments
from ..inputs import read_network
from ..printing.output import print_json, print_table, say


def short_circuit(args: ShortCircuitArguments) -> None:
    network = read_network(args.network)
    known = network.circuit.branch_index
    to_open, to_close = ids(args.open, known), ids(args.close, known)
    result = study.short_circuit(network, to_open, to_close, args.resistance, args.infeed)
    kinds = {
        "three_phase_a": result.three_phase_a,
        "line_line_a": result.line_line_a,
        "line_ground_a": result.line_ground_a,
    }
    ungrounded = network.circuit.name_buses(result.ungrounded)
    if args.as_json:
        about = {"ungrounded": ungrounded, "assumed": result.assumed, "warnings": network.warnings}
        print_json(kinds | about | ({} if network.circuit.phases is None else _by_phase(result)))
        return
    print_table(
        ["Bus", ">kV", ">Three-phase, A", ">Line-line, A", ">Line-ground, A"],
        (
            [bus.id, f"{bus.kv:.4g}", *(_amperes(each[bus.id]) for each in kinds.values())]
            for bus in network.buses
        ),
    )
    if ungrounded:
        say(f"Ungrounded, so a ground fault draws only charging current: {listed(ungrounded)}.")
    for sentence in result.assumed:
        say(f"Assumed: {sentence}")


def _amperes(current_a: float) -> str:
    return "" if isnan(current_a) else f"{current_a:,.1f}"


def _by_phase(result: study.FaultCurrents) -> dict[str, object]:
    tables = {
        "three_phase_by_phase_a": "abc",
        "line_line_by_pair_a": study.PAIRS,
        "line_ground_by_phase_a": "abc",
    }
    return {
        key: {
            bus: {name: each for name, each in zip(names, row, strict=True) if not isnan(each)}
            for bus, row in zip(result.circuit.bus_ids, getattr(result, key).tolist(), strict=True)
        }
        for key, names in tables.items()
    }
