"""IEEE 1366's indices, for the system, its feeders and its load points."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...grid.arrays import Indices as Rows
from ...grid.arrays import Mask, Reals
from ...grid.caching import per_network
from ...grid.errors import InputError
from ...grid.geography import geography_of
from ...grid.network import Network
from ...grid.topology import Tree, normally_live

# A feeder's breaker stands within this much line of its substation's transformer.
_BUSWORK_KM = 0.02
_LOW_VOLTAGE_KV = 1.0


@dataclass(frozen=True)
class YearlyIndices:
    """A year's mean interruptions of some customers. One of over five minutes is sustained."""

    customers: int
    """How many they are."""
    saifi: float
    """SAIFI: the sustained interruptions per customer."""
    saidi_min: float
    """SAIDI: the minutes of sustained interruption per customer."""
    caidi_min: float
    """CAIDI: the mean minutes of a sustained interruption; 0 if there is none."""
    maifi: float
    """MAIFI: the momentary interruptions per customer."""
    energy_not_supplied_kwh: float
    """What their loads would have drawn during the sustained interruptions, in kWh."""


@dataclass(frozen=True)
class Reliability:
    """A network's yearly indices, and what was assumed for them."""

    system: YearlyIndices
    """Of all customers."""
    feeders: dict[str, YearlyIndices]
    """By the id of the branch that holds the feeder's breaker."""
    load_points: dict[str, YearlyIndices]
    """By the id of each bus that has load or customers."""
    feeder_of: dict[str, str]
    """The feeder of each load point. It is empty for one on a source's own bus."""
    assumed: tuple[str, ...]
    """What the network does not say, or the method leaves out: one sentence each."""


class Tally(NamedTuple):
    """By bus: a year's interruptions of its mean customer, and the energy of its whole load."""

    sustained: Reals
    minutes: Reals
    momentary: Reals
    energy_kwh: Reals

    @classmethod
    def blank(cls, bus_count: int) -> Self:
        return cls(*np.zeros((4, bus_count)))


def served(network: Network) -> Mask:
    """The load points."""
    circuit = network.circuit
    points = normally_live(circuit) & ((circuit.customers > 0) | (circuit.load_kva.real > 0))
    if not circuit.customers[points].any():
        cause = "it supplies no customers, so there are no indices. Give a bus some."
        raise InputError(f"{network.name or 'network'}: {cause}")
    return points


def summed_up(network: Network, tally: Tally, assumed: list[str]) -> Reliability:
    circuit, points, head = network.circuit, np.flatnonzero(served(network)), _feeder_heads(network)
    names = [*circuit.branch_ids, ""]
    return Reliability(
        indices_of(network, tally, points),
        {
            names[each]: indices_of(network, tally, points[head[points] == each])
            for each in np.unique(head[points])
            if each >= 0
        },
        {circuit.bus_ids[bus]: indices_of(network, tally, np.array([bus])) for bus in points},
        {circuit.bus_ids[bus]: names[head[bus]] for bus in points},
        tuple(assumed),
    )


def indices_of(network: Network, tally: Tally, buses: Rows) -> YearlyIndices:
    customers = network.circuit.customers[buses]
    weights = (
        customers / customers.sum() if customers.any() else np.full(len(buses), 1 / len(buses))
    )
    saifi, saidi_min, maifi = (float(weights @ each[buses]) for each in tally[:3])
    caidi_min, energy_kwh = (
        saidi_min / saifi if saifi else 0.0,
        float(tally.energy_kwh[buses].sum()),
    )
    return YearlyIndices(int(customers.sum()), saifi, saidi_min, caidi_min, maifi, energy_kwh)


@per_network
def _feeder_heads(network: Network) -> Rows:
    """By bus: the last breaker above it that is still in a substation; -1 for a source."""
    circuit = network.circuit
    tree = Tree(circuit, circuit.normally_closed)
    start_kv, end_kv = circuit.kv[circuit.from_bus], circuit.kv[circuit.to_bus]
    primary = np.minimum(start_kv, end_kv) > _LOW_VOLTAGE_KV
    out_km = tree.sum_above(geography_of(network).length_km)
    near_km = np.minimum(out_km[circuit.from_bus], out_km[circuit.to_bus])
    station = tree.nearest_above(
        primary & (np.maximum(start_kv, end_kv) > 1.2 * np.minimum(start_kv, end_kv))
    )
    beyond_km = out_km - np.where(station >= 0, near_km[station], 0)
    inside = np.minimum(beyond_km[circuit.from_bus], beyond_km[circuit.to_bus]) < _BUSWORK_KM
    return tree.nearest_above(circuit.head | (circuit.breaker & ~circuit.fuse & primary & inside))
