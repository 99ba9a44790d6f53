"""Who is without supply and since when, followed from a run's events."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Indices, Reals
from ...grid.network import Network
from ...grid.open_phases import customers_by_phases
from ...grid.phases import phases_mask
from ...grid.solvers.three_phase.loads import ALL
from ...sim.events import Event, Promised, SupplyLost, SupplyRestored


class Outage(NamedTuple):
    """Of a bus's customers, or of those among them who need the same phases."""

    bus: str
    customers: int
    since_s: float
    needs: int | None = None
    """Those phases, as bits."""
    promised_s: float | None = None
    """The first time of restoration that they were told."""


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

    def promise(self, event: Promised) -> None:
        def told(outage: Outage) -> Outage:
            return outage._replace(promised_s=outage.promised_s or event.at_s)

        for bus in event.buses:
            if bus in self._whole:
                self._whole[bus] = told(self._whole[bus])
            elif bus in self._in_part:
                outages = self._in_part[bus][1]
                outages.update({needs: told(each) for needs, each in outages.items()})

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


class Interruption(NamedTuple):
    """An outage and its end, which is that of the events unless it `is_over`."""

    outage: Outage
    until_s: float
    is_over: bool

    @property
    def length_s(self) -> float:
        return self.until_s - self.outage.since_s


def interruptions(network: Network, story: Sequence[Event]) -> list[Interruption]:
    outages = Outages(network)
    over = [
        Interruption(each, event.t_s, True) for event in story for each in outages.follow(event)
    ]
    return over + [Interruption(each, story[-1].t_s, False) for each in outages.standing()]


def dark_groups(network: Network, story: Sequence[Event]) -> dict[tuple[str, int, int], float]:
    """Seconds without supply, by bus, by the phases that a group there needs, and by its size."""
    dark_s = defaultdict(float)
    groups_at = cache(lambda bus: customers_by_phases(network, network.circuit.bus_index[bus]))
    for each in interruptions(network, story):
        bus, groups = each.outage.bus, groups_at(each.outage.bus)
        for needs in groups if each.outage.needs is None else [each.outage.needs]:
            dark_s[bus, needs, groups[needs]] += each.length_s
    return dark_s


def time_without_supply(network: Network, story: Sequence[Event]) -> tuple[Indices, Reals]:
    """For each group of customers that was ever out: how many, and for how many seconds."""
    dark_s = dark_groups(network, story)
    return np.array([customers for *_, customers in dark_s], np.intp), np.array([*dark_s.values()])
