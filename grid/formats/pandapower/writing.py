"""A network, in its normal state or another, as a pandapower net."""

from collections.abc import Mapping
from math import pi, sqrt
from typing import Any

import numpy as np

from ...arrays import Mask, Phasors
from ...errors import InputError, missing_extra
from ...network import Network
from ...words import listed
from .branches import NO_LIMIT_KA
from .forming import FLAG
from .origins import BranchOrigin, BusOrigin, Origins

_UNRATED_MVA = 100.0
_WRITTEN = {
    "battery": {"id", "bus", "kind", "kw", "kva", "kwh", "charge", "reserve"},
    "engine": {"id", "bus", "kind", "kw", "kva", "least_kw"},
}


def to_pandapower(network: Network, closed: Mask | None = None) -> Any:
    """Make a pandapower net of a network, in its normal state or in another.

    Args:
        network: A balanced network whose loads take constant power.
        closed: By branch: whether it is closed, as in an order's `outcome.closed`. If not given,
            the normal state.

    Returns:
        A new `pandapowerNet`, not yet solved. Its elements are named by Relume's ids.

    Raises:
        InputError: The network needs a three-phase flow, or the extra `pandapower` is not
            installed.
    """
    return write_with_origins(network, closed)[0]


def write_with_origins(network: Network, closed: Mask | None = None) -> tuple[Any, Origins]:
    try:
        import pandapower as pp
    except ImportError:
        raise missing_extra("writing for pandapower", "pandapower") from None
    circuit = network.circuit
    if circuit.phases is not None:
        cause = "only a balanced network with loads of constant power can go to pandapower"
        raise InputError(f"{network.name}: {cause}. Convert it to a folder instead.")
    closed = circuit.normally_closed if closed is None else np.asarray(closed, bool)
    net = pp.create_empty_network(network.name)
    _add_buses(pp, net, network)
    _add_forming_sources(pp, net, network)

    transforms = circuit.transforms
    ideal = (circuit.z_pu == 0) & ~transforms
    switches: list[tuple[int, int, str, int, str]] = []
    origins = Origins(
        {name: BusOrigin("bus", str(at)) for name, at in circuit.bus_index.items()}, {}
    )
    for row in np.flatnonzero(ideal).tolist():
        name = circuit.branch_ids[row]
        origins.branches[name] = BranchOrigin("switch", str(len(switches)), {"i_ka": 1})
        switches.append((*circuit.ends(row), "b", row, name))
    for table, sides, among, add in (
        ("line", ("from", "to"), ~ideal & ~transforms, _add_lines),
        ("trafo", ("hv", "lv"), transforms, _add_trafos),
    ):
        rows = np.flatnonzero(among)
        indices = add(pp, net, network, rows, (closed | circuit.switch)[rows]) if len(rows) else []
        for row, index in zip(rows.tolist(), indices, strict=True):
            name, ends, first = circuit.branch_ids[row], circuit.ends(row), len(switches)
            if circuit.switch[row]:
                switches.append((ends[0], index, table[0], row, f"{name} from"))
                switches.append((ends[1], index, table[0], row, f"{name} to"))
            shares = circuit.kv[list(ends)] / circuit.kv[ends[0]]
            currents = {f"i_{side}_ka": share for side, share in zip(sides, shares, strict=True)}
            own = tuple(map(str, range(first, len(switches))))
            origins.branches[name] = BranchOrigin(table, str(index), currents, own)
    if switches:
        buses, elements, kinds, rows, names = map(list, zip(*switches, strict=True))
        types = np.where(circuit.load_break, "LBS", "DS")
        types = np.where(circuit.breaker & ~circuit.fuse, "CB", types)[rows]
        # Any other branch bears its rating itself.
        in_ka = np.where(ideal & (circuit.ampacity_a < np.inf), circuit.ampacity_a / 1e3, np.nan)
        columns: dict[str, Any] = {"type": types, "name": names, "in_ka": in_ka[rows]}
        pp.create_switches(net, buses, elements, kinds, closed[rows], **columns)
    return net, origins


def hold_islands(net: Any, network: Network, held_pu: Mapping[str, float]) -> None:
    """Put an `ext_grid` in the place of each of these forming sources, at that voltage."""
    import pandapower as pp

    for name, v_pu in held_pu.items():
        bus = network.circuit.forming_bus[network.forming_index(name)]
        pp.create_ext_grid(net, bus, v_pu, name=name)
        for table in (net.storage, net.sgen):
            table.drop(table.index[table.name == name], inplace=True)


def columns_left_out(network: Network) -> list[str]:
    """Those of its forming sources that say something, and that pandapower has no place for."""
    lost = {
        column
        for each in network.forming_sources
        for column in each.model_dump(exclude_defaults=True, exclude=_WRITTEN[each.kind])
    }
    return [f"the forming sources' {listed(sorted(lost), len(lost))}"] if lost else []


def _add_buses(pp: Any, net: Any, network: Network) -> None:
    circuit = network.circuit
    pp.create_buses(net, circuit.bus_count, circuit.kv, name=circuit.bus_ids)
    net.bus["geo"] = [
        None
        if None in (bus.x, bus.y)
        else f'{{"coordinates": [{bus.x}, {bus.y}], "type": "Point"}}'
        for bus in network.buses
    ]
    for source, v_pu in zip(circuit.sources, circuit.source_pu, strict=True):
        pp.create_ext_grid(net, source, v_pu, network.buses[source].angle_deg)
    if len(at := np.flatnonzero(mva := circuit.load_kva / 1e3)):
        pp.create_loads(net, at, mva.real[at], mva.imag[at])
    if len(at := np.flatnonzero(mva := circuit.generator_kva / 1e3)):
        types = np.where(circuit.solar[at], "PV", "steady")
        pp.create_sgens(net, at, mva.real[at], mva.imag[at], type=types)
    for bus in np.flatnonzero(circuit.shunt_pu):
        row = network.buses[bus]
        pp.create_shunt(net, bus, -row.capacitor_kvar / 1e3, row.shunt_kw / 1e3)


def _add_forming_sources(pp: Any, net: Any, network: Network) -> None:
    """They stand by. Any output beside the grid is in the `sgen` of their bus."""
    for each, bus in zip(network.forming_sources, network.circuit.forming_bus, strict=True):
        mw, own = each.kw / 1e3, {"name": each.id, "sn_mva": each.rated_kva / 1e3, FLAG: True}
        if each.kind == "engine":
            pp.create_sgen(net, bus, 0, max_p_mw=mw, min_p_mw=each.least_kw / 1e3, **own)
        else:
            own |= {"soc_percent": 100 * each.charge, "min_e_mwh": each.reserve_kwh / 1e3}
            pp.create_storage(net, bus, 0, (each.kwh or 0) / 1e3, min_p_mw=-mw, max_p_mw=mw, **own)


def _add_lines(pp: Any, net: Any, network: Network, rows: np.ndarray, in_service: Mask) -> Any:
    circuit = network.circuit
    branches = [network.branches[row] for row in rows]
    # pandapower needs a length, and one of 0 would lose the impedance.
    length_km = np.array([each.length_km or 1.0 for each in branches])
    z_ohm, y_us = (each / length_km for each in _own_units(network, rows))
    return pp.create_lines_from_parameters(
        net,
        circuit.from_bus[rows],
        circuit.to_bus[rows],
        length_km=length_km,
        type=["cs" if each.underground else "ol" for each in branches],
        r_ohm_per_km=z_ohm.real,
        x_ohm_per_km=z_ohm.imag,
        c_nf_per_km=y_us.imag / (2e-3 * pi * net.f_hz),
        g_us_per_km=y_us.real,
        max_i_ka=np.minimum(circuit.ampacity_a[rows] / 1e3, NO_LIMIT_KA),
        name=[circuit.branch_ids[row] for row in rows],
        in_service=in_service,
    )


def _add_trafos(pp: Any, net: Any, network: Network, rows: np.ndarray, in_service: Mask) -> Any:
    """A tap becomes part of the rated voltage."""
    circuit = network.circuit
    z_ohm, y_us = _own_units(network, rows)
    if len(odd := rows[(y_us.imag > 1e-9) | (z_ohm == 0)]):
        cause = "pandapower has no transformer with charging, or without impedance"
        raise InputError(f"{network.name}, branch {circuit.branch_ids[odd[0]]}: {cause}.")
    start, end, ratio = circuit.from_bus[rows], circuit.to_bus[rows], circuit.ratio[rows]
    hv_kv = circuit.kv[start] / abs(ratio)
    # The ampacity holds at the heavier end, which a ratio under 1 makes the `to` end.
    most_mva = sqrt(3) * np.minimum(hv_kv, circuit.kv[start]) * circuit.ampacity_a[rows] / 1e3
    sn_mva = np.nan_to_num(most_mva, posinf=_UNRATED_MVA)
    base_ohm, pi_to_t = circuit.kv[end] ** 2 / sn_mva, 1 + z_ohm * y_us / 4e6
    z_pu, y_pu = z_ohm / pi_to_t / base_ohm, y_us * pi_to_t * base_ohm / 1e6
    return pp.create_transformers_from_parameters(
        net,
        start,
        end,
        sn_mva=sn_mva,
        vn_hv_kv=hv_kv,
        vn_lv_kv=circuit.kv[end],
        vkr_percent=100 * z_pu.real,
        vk_percent=100 * np.copysign(abs(z_pu), z_pu.imag),
        pfe_kw=1e3 * y_pu.real * sn_mva,
        i0_percent=100 * abs(y_pu),
        shift_degree=-np.degrees(np.angle(ratio)),
        name=[circuit.branch_ids[row] for row in rows],
        in_service=in_service,
    )


def _own_units(network: Network, rows: np.ndarray) -> tuple[Phasors, Phasors]:
    branches = [network.branches[row] for row in rows]
    z_ohm = np.array([complex(each.r_ohm, each.x_ohm) for each in branches])
    return z_ohm, np.array([complex(each.g_us, each.b_us) for each in branches])
