"""`relume convert`"""

from collections.abc import Mapping
from pathlib import Path

from ...grid.arrays import Mask
from ...grid.errors import InputError
from ...grid.formats.folder import save_network
from ...grid.formats.pandapower.writing import columns_left_out, hold_islands, to_pandapower
from ...grid.network import Network
from ..arguments.convert import ConvertArguments
from ..inputs import read_network
from ..printing.files import check_writable
from ..printing.output import print_json, remark, say

_FOR_FAULTS = {
    *("sc_mva", "sc_x_r", "sc_x0_x1", "sc_r0_x0", "grounded", "generator_fault_pu"),
    *("r0_ohm", "x0_ohm", "dead_times_s", "fast_shots", "sectionaliser_counts"),
}


def convert(args: ConvertArguments) -> None:
    if args.target.suffix.lower() == ".xlsx":
        check_writable(args.target)
    grid = read_network(args.network)
    if args.target.suffix.lower() == ".json":
        export(grid, args.target)
    else:
        save_network(grid, args.target)
    if args.as_json:
        print_json(
            {"written": str(args.target), "buses": len(grid.buses), "branches": len(grid.branches)}
        )
    else:
        say(
            f"Wrote {len(grid.buses):,} buses and {len(grid.branches):,} branches to {args.target}."
        )


def export(
    network: Network,
    path: Path,
    closed: Mask | None = None,
    held_pu: Mapping[str, float] | None = None,
) -> None:
    """`held_pu` has the voltage of each forming source that holds an island."""
    check_writable(path)
    net = to_pandapower(network, closed)
    hold_islands(net, network, held_pu or {})
    from pandapower import to_json

    if lost := _fault_data(network) + columns_left_out(network):
        remark(f"warning: The export is for power flows, and leaves out {', '.join(lost)}.")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(str(to_json(net)))
    except OSError as error:
        raise InputError(f"{path}: cannot write the net: {error.strerror}.") from None


def _fault_data(network: Network) -> list[str]:
    rows = (each.model_dump(include=_FOR_FAULTS) for each in (*network.buses, *network.branches))
    return ["protection_settings"] * bool(network.protection_settings) + sorted(set().union(*rows))
