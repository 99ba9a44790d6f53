"""A network's phases as arrays, for the three-phase sweep."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from math import sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .arrays import Indices, Mask, Phasors
from .solvers.sweep import BASE_KVA
from .solvers.three_phase.loads import ALL, CAPACITOR, ELEMENT, GENERATOR, LOAD
from .solvers.three_phase.state import BALANCED, PhaseTables
from .solvers.three_phase.taps import COGEN, FORWARD, NEUTRAL, REGULATE, REGULATOR

if TYPE_CHECKING:
    from .circuit import Circuit
    from .network import Network, Regulator

LETTERS = "abc"
_KINDS = {"load": LOAD, "capacitor": CAPACITOR, "generator": GENERATOR}
_REVERSE = {"neutral": NEUTRAL, "forward": FORWARD, "regulate": REGULATE, "cogen": COGEN}
_POSITIVE_SEQUENCE = np.outer(BALANCED, BALANCED.conj()) / 3


class _Part(NamedTuple):
    """A share of a bus's load, capacitor or generator, on some of its phases."""

    phases: str
    weight: complex
    delta: bool = False
    response: tuple[float, ...] = (0, 0, 1, 0, np.inf, False)
    """The last six fields of an `ELEMENT`."""
    ganged: bool = False
    """Whether all of it stops when one of its phases is lost."""


def phase_tables(network: Network, circuit: Circuit) -> PhaseTables | None:
    """None if the network is balanced, with loads of constant power and no regulators."""
    carried = np.array([phases_mask(branch.phases) for branch in network.branches], np.intp)
    tables = network.impedance_matrices, network.loads, network.regulators
    by_phase = (any(bus.by_phase_kva) for bus in network.buses)
    if not (any(tables) or (carried != ALL).any() or any(by_phase)):
        return None

    mixes = np.array([branch.connection == "delta" for branch in network.branches])
    ratio = circuit.ratio[:, None, None]
    transfer = transfers(circuit.ratio, mixes)
    transforms, gain = mixes | (circuit.ratio != 1), abs(ratio) ** 2
    z_pu, y_pu = _matrices(network, circuit, carried)
    loads, load_buses = _loads(network, circuit, carried)
    loaded = np.zeros(circuit.bus_count, np.intp)
    np.bitwise_or.at(loaded, load_buses, loads["phases"] * (loads["kind"] == LOAD))
    regulators, regulated = _regulators(network, circuit)
    transforms[regulated] = True
    ungrounded = np.array([branch.ungrounded for branch in network.branches])
    return PhaseTables(
        np.stack([transfer, transfer.swapaxes(1, 2) / gain]),
        np.stack([z_pu, z_pu / gain]),
        np.stack([y_pu, y_pu * gain]),
        np.stack([np.isin(ungrounded, [end, "both"]) & mixes for end in ("to", "from")]),
        circuit.from_bus.copy(),
        carried,
        transforms,
        mixes,
        _spans(regulated, circuit.branch_count),
        regulators,
        _spans(load_buses, circuit.bus_count),
        loads,
        loaded,
        circuit.source_turn.copy(),
    )


def ganged_elements(network: Network) -> np.ndarray:
    """The `loads` of its tables, but that a row of `network.loads` needs all of its phases."""
    carried = np.array([phases_mask(branch.phases) for branch in network.branches], np.intp)
    return _loads(network, network.circuit, carried, ganged=True)[0]


def transfers(ratios: Phasors, mixes: Mask) -> Phasors:
    """By branch: the matrix from its `from` voltages to its `to` voltages, without load."""
    ratio = ratios[:, None, None]
    return 2 * (ratio * _POSITIVE_SEQUENCE).real + abs(ratio) / 3 * ~mixes[:, None, None] + 0j


def with_parallels(tables: PhaseTables, groups: Sequence[Sequence[int]]) -> PhaseTables:
    """With one more branch for each group, which stands for its members in parallel."""
    rows = [*range(len(tables.carried)), *(group[0] for group in groups)]
    wider = tables._replace(
        **{name: getattr(tables, name)[:, rows].copy() for name in PhaseTables._fields[:4]},
        **{name: getattr(tables, name)[rows] for name in PhaseTables._fields[4:9]},
    )
    for row, group in enumerate(map(list, groups), start=len(tables.carried)):
        wider.z_pu[:, row] = np.linalg.pinv(np.linalg.pinv(tables.z_pu[:, group]).sum(axis=1))
        wider.y_pu[:, row] = tables.y_pu[:, group].sum(axis=1)
    return wider


def phase_flags(bits: Indices) -> Mask:
    """Sets of phases, from bits to one more axis of three booleans."""
    return bits[..., None] >> np.arange(3) & 1 == 1


def phase_letters(bits: int) -> str:
    return "".join(each for each in LETTERS if phases_mask(each) & bits)


def phases_mask(phases: str) -> int:
    return sum(1 << LETTERS.index(letter) for letter in phases)


def _spans(owners: Indices, count: int) -> Indices:
    return np.stack([owners.searchsorted(np.arange(count), side) for side in ("left", "right")], 1)


def _matrices(network: Network, circuit: Circuit, carried: Indices) -> tuple[Phasors, Phasors]:
    present = np.eye(3) * phase_flags(carried)[:, None]
    z_pu, y_pu = (each[:, None, None] * present for each in (circuit.z_pu, circuit.y_end_pu))
    charged = {entry.branch for entry in network.impedance_matrices if entry.b_us}
    for way in (-1, 1):
        for entry in network.impedance_matrices:
            branch = circuit.branch_index[entry.branch]
            cell = branch, *map(LETTERS.index, (entry.row, entry.col)[::way])
            z_pu[cell] = complex(entry.r_ohm, entry.x_ohm) / circuit.base_ohm[branch]
            if entry.branch in charged:
                y_pu.imag[cell] = entry.b_us * circuit.base_ohm[branch] / 2e6
    return z_pu, y_pu


def _regulators(network: Network, circuit: Circuit) -> tuple[np.ndarray, Indices]:
    regulators = sorted(network.regulators, key=lambda each: circuit.branch_index[each.branch])
    branches = np.array([circuit.branch_index[each.branch] for each in regulators], np.intp)
    return np.array([_regulator(each, circuit) for each in regulators], REGULATOR), branches


def _regulator(each: Regulator, circuit: Circuit) -> tuple:
    watched_bus = circuit.ends(circuit.branch_index[each.branch])[each.watches == "to"]
    base_ohm = circuit.kv[watched_bus] ** 2 * (1000 / BASE_KVA)

    def aim(v_pu: float | None, band_pu: float, z_ohm: complex) -> tuple:
        return (1.0, np.inf, 0j) if v_pu is None else (v_pu, band_pu, z_ohm / base_ohm)

    common = LETTERS.index(each.common) if each.common else -1
    wiring = phases_mask(each.phases), LETTERS.index(each.phases[0]), common, each.watches == "from"
    ahead = aim(each.v_pu, each.band_pu, complex(each.r_ohm, each.x_ohm))
    back = aim(
        each.reverse_v_pu or each.v_pu,
        each.band_pu if each.reverse_band_pu is None else each.reverse_band_pu,
        complex(each.reverse_r_ohm, each.reverse_x_ohm),
    )
    reverse_kw = np.nan if each.reverse_kw is None else each.reverse_kw
    taps = each.tap, each.step, min(each.tap_min, each.tap), max(each.tap_max, each.tap)
    return *wiring, _REVERSE[each.reverse], ahead, back, reverse_kw, *taps


def _loads(
    network: Network, circuit: Circuit, carried: Indices, ganged: bool = False
) -> tuple[np.ndarray, Indices]:
    """The elements, and the bus of each."""
    parts: dict[tuple[int, int], list[_Part]] = defaultdict(list)
    for bus, row in enumerate(network.buses):
        by_phase = zip(LETTERS, row.by_phase_kva, strict=True)
        parts[bus, LOAD] = [_Part(letter, kva) for letter, kva in by_phase if kva]
    for each in network.loads:
        bounds = each.v_low_pu, each.v_high_pu, each.rated_beyond
        response = each.p_exponent, each.q_exponent, each.rated_pu, *bounds
        kva, delta = complex(each.p_kw, each.q_kvar), each.connection == "delta"
        part = _Part(each.phases, kva, delta, response, ganged and each.kind != "capacitor")
        parts[circuit.bus_index[each.bus], _KINDS[each.kind]].append(part)
    present = np.zeros(circuit.bus_count, np.intp)
    for end in (circuit.from_bus, circuit.to_bus):
        np.bitwise_or.at(present, end, carried * circuit.normally_closed)

    rows, buses = [], []
    totals = np.stack([circuit.load_kva, BASE_KVA * circuit.shunt_pu, circuit.generator_kva], 1)
    # A battery that charges needs elements to draw through, whatever else its bus has.
    for bus, kind in product(circuit.forming_bus.tolist(), (LOAD, GENERATOR)):
        if not totals[bus, kind]:
            totals[bus, kind], parts[bus, kind] = 1, []
    for bus, kind in np.argwhere(totals).tolist():
        given = parts[bus, kind] or [_Part(phase_letters(present[bus] or ALL), 1)]
        elements = list(_elements(kind, totals[bus, kind], given))
        rows += elements
        buses += [bus] * len(elements)
    return np.array(rows, ELEMENT), np.array(buses, np.intp)


def shared_out(total_kva: complex, weights: Sequence[complex]) -> list[complex]:
    """Active and reactive power each in its own proportion, or by size where it has none."""
    p_sum, q_sum = sum(weights).real, sum(weights).imag
    size_sum = sum(abs(weight) + 1e-12 for weight in weights)

    def share(own: float, of_all: float, weight: complex) -> float:
        return own / of_all if abs(of_all) > 1e-9 else (abs(weight) + 1e-12) / size_sum

    return [
        complex(
            total_kva.real * share(weight.real, p_sum, weight),
            total_kva.imag * share(weight.imag, q_sum, weight),
        )
        for weight in weights
    ]


def _elements(kind: int, total_kva: complex, parts: list[_Part]) -> Iterator[tuple]:
    for part, kva in zip(
        parts, shared_out(total_kva, [each.weight for each in parts]), strict=True
    ):
        share = kva.conjugate() if kind == CAPACITOR else kva / total_kva
        exponents, (rated_pu, *bounds) = part.response[:2], part.response[2:]
        ends = [(LETTERS.index(letter), -1) for letter in part.phases]
        if part.delta:
            ends = [(ends[k - 1][0], ends[k][0]) for k in range(len(ends) if len(ends) == 3 else 1)]
            rated_pu *= sqrt(3)
        for one, other in ends:
            phases = 1 << one | (1 << other if other >= 0 else 0)
            phases = phases_mask(part.phases) if part.ganged else phases
            response = *((2, 2) if kind == CAPACITOR else exponents), rated_pu, *bounds
            yield kind, phases, one, other, share / len(ends), *response
