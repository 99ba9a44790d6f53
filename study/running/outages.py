"""Who is without supply and since when, followed from a run's events."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Indices, Reals
from ...grid.network import Network
from ...grid.open_phases import customers_by_phases
from ...grid.phases import phases_mask
from ...grid.solvers.three_phase.loads import ALL
from ...sim.events import Event, SupplyLost, SupplyRestored


class Outage(NamedTuple):
    """Of a bus's customers, or of those among them who need the same phases."""

    bus: str
    customers: int
    since_s: float
    needs: int | None = None
    """Those phases, as bits."""


class Outages:
    """Give it each event in turn."""

    def __init__(self, network: Network) -> None:
        self._network, circuit = network, network.circuit
        self._customers = dict(zip(circuit.bus_ids, circuit.customers.tolist(), strict=True))
        self._whole: dict[str, Outage] = {}
        self._in_part: dict[str, tuple[int, dict[int, Outage]]] = {}
        """By bus: its lost phases, and the outage of each group of customers who need one."""
        self.customers_out = 0

    def follow(self, event: Event) -> list[Outage]:
        """Returns those that it ends."""
        if not isinstance(event, SupplyLost | SupplyRestored):
            return []
        lost, over = isinstance(event, SupplyLost), []
        for bus in event.buses:
            if event.phases or bus in self._in_part:
                over += self._follow_phases(bus, phases_mask(event.phases) or ALL, lost, event.t_s)
            elif lost:
                self._whole[bus] = self._begin(bus, self._customers[bus], event.t_s)
            else:
                over.append(self._whole.pop(bus))
        self.customers_out -= sum(each.customers for each in over)
        return over

    def standing(self) -> Iterator[Outage]:
        yield from self._whole.values()
        for _, outages in self._in_part.values():
            yield from outages.values()

    def _begin(self, bus: str, customers: int, t_s: float, needs: int | None = None) -> Outage:
        self.customers_out += customers
        return Outage(bus, customers, t_s, needs)

    def _follow_phases(self, bus: str, phases: int, are_lost: bool, t_s: float) -> list[Outage]:
        groups = customers_by_phases(self._network, self._network.circuit.bus_index[bus])
        lost, outages = self._in_part.pop(bus, (0, {}))
        if whole := self._whole.pop(bus, None):
            lost, outages = (
                ALL,
                {each: whole._replace(customers=groups[each], needs=each) for each in groups},
            )
        if lost := lost | phases if are_lost else lost & ~phases:
            self._in_part[bus] = lost, outages
        for needed in (each for each in groups if each & lost and each not in outages):
            outages[needed] = self._begin(bus, groups[needed], t_s, needed)
        return [outages.pop(needed) for needed in list(outages) if not needed & lost]


def time_without_supply(network: Network, story: Sequence[Event]) -> tuple[Indices, Reals]:
    """For each group of customers that was ever out: how many, and for how many seconds."""
    outages, dark_s = Outages(network), defaultdict(float)
    ends = [(outage, event.t_s) for event in story for outage in outages.follow(event)]
    for outage, until_s in [*ends, *((each, story[-1].t_s) for each in outages.standing())]:
        groups = customers_by_phases(network, network.circuit.bus_index[outage.bus])
        for needs in groups if outage.needs is None else [outage.needs]:
            dark_s[outage.bus, needs, groups[needs]] += until_s - outage.since_s
    return np.array([customers for *_, customers in dark_s], np.intp), np.array([*dark_s.values()])
