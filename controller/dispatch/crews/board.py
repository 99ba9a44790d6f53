"""The open tickets and the crews' latest word, and the workload that they add up to."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ....grid.arrays import Mask, Reals
from ....grid.faults import Site
from ....grid.network import Network
from ....scada.durations import MINUTE_S
from ....scada.protocol.crews import UNDER_WAY, CrewStatus, Roster, Ticket
from ....scada.protocol.travel import Travel
from .damage import Damage, Sections
from .scheduling import Timetable
from .workload import Job, Workload

_OVERRUN_S = 5 * MINUTE_S


class Entry(NamedTuple):
    """An open ticket, with its places by row."""

    ticket: Ticket
    bus: int
    sites: list[Site]
    gate: int


class Survey(NamedTuple):
    """The board at one moment. Arrays run by job, in the order of `entries`."""

    entries: list[Entry]
    damage: Damage
    workload: Workload
    work_s: Reals
    """What is left, with the mean repair after each patrol."""
    unseen_s: Reals
    """Those mean repairs."""


class CrewBoard:
    """What names an unknown place or crew is ignored."""

    def __init__(self, network: Network, roster: Roster) -> None:
        self._circuit, self._roster = network.circuit, roster
        self._sections = Sections(network.circuit)
        self._travel = Travel(network, roster.travel_s, roster.speed_kmh)
        self.entries: dict[str, Entry] = {}
        self.crews = {
            each.name: CrewStatus(t_s=0, name=each.name, duty="free", bus=each.depot)
            for each in roster.members
        }

    def hear(self, message: Ticket | CrewStatus) -> None:
        circuit = self._circuit
        if (bus := circuit.bus_index.get(message.bus)) is None:
            return
        if isinstance(message, CrewStatus):
            if message.name in self.crews:
                self.crews[message.name] = message
        elif message.closed:
            self.entries.pop(message.id, None)
        else:
            buses, branches = circuit.bus_index, circuit.branch_index
            sites = [Site("bus", buses[name]) for name in message.buses if name in buses]
            sites += [
                Site("branch", branches[name]) for name in message.branches if name in branches
            ]
            gate = -1 if message.task == "switch" else self._sections.gate_of(sites)
            self.entries[message.id] = Entry(message, bus, sites, gate)

    def waiting(self) -> list[Entry]:
        in_hand = {each.ticket for each in self.crews.values()}
        return [each for name, each in self.entries.items() if name not in in_hand]

    def awaiting_repair(self, supplied: Mask) -> Mask:
        """The buses that are dark, and have work on their way to the source."""
        gates = [each.gate for each in self.entries.values()]
        return self._sections.damage(gates, supplied).awaited >= 0

    def survey(self, t_s: float, supplied: Mask, may_turn: Collection[str] = ()) -> Survey:
        """The crews in `may_turn` count as free, although they are on their way."""
        entries = list(self.entries.values())
        tasks = np.array([each.ticket.task for each in entries])
        damage = self._sections.damage([each.gate for each in entries], supplied)
        # What a crew is to switch is ready to come back, so it goes before any repair.
        weight_kw = np.where(tasks == "switch", damage.weight_kw.sum() + 1, damage.weight_kw)
        work_s = np.array([each.ticket.work_s for each in entries], float)
        table = self._timetable(
            t_s, entries, damage._replace(weight_kw=weight_kw), work_s, may_turn
        )
        shares = np.array([each.ticket.share for each in entries])
        unseen_s = (tasks == "patrol") * shares * self._roster.repair_s
        work_s += unseen_s
        workload = Workload(_jobs(entries, table, work_s, unseen_s), table, work_s)
        return Survey(entries, damage, workload, work_s, unseen_s)

    def _timetable(
        self,
        t_s: float,
        entries: list[Entry],
        damage: Damage,
        work_s: Reals,
        may_turn: Collection[str],
    ) -> Timetable:
        """It cuts the `work_s` of jobs under way down to what is left."""
        members, index = self._roster.members, self._circuit.bus_index
        buses = np.array([each.bus for each in entries], np.intp)
        repairs = np.array([each.ticket.task == "repair" for each in entries])
        rows = {each.ticket.id: row for row, each in enumerate(entries)}
        held_by, begins_s = np.full(len(entries), -1, np.intp), np.zeros(len(entries))

        def trips_s(bus: int) -> Reals:
            return self._travel.trips_s(bus, buses, repairs)

        first_trips_s = []
        for crew, status in enumerate(self.crews.values()):
            bus, job = index[status.bus], rows.get(status.ticket or "")
            left_s = max((status.until_s or t_s) - t_s, 0.0)
            first_trips_s.append(trips_s(bus))
            if status.duty == "waiting" and status.name in may_turn:
                # The wind that holds up its own repair is taken to hold up any other.
                first_trips_s[-1] = np.maximum(first_trips_s[-1], repairs * left_s)
            elif job is not None and status.name in may_turn:
                bus, detour_s = self._travel.turning(bus, buses[job], t_s - status.t_s, left_s)
                first_trips_s[-1] = trips_s(bus) + detour_s
                first_trips_s[-1][job] = left_s
            elif job is not None and status.duty in UNDER_WAY:
                held_by[job], begins_s[job] = crew, left_s
            elif job is not None:
                held_by[job], work_s[job] = crew, left_s or _OVERRUN_S
        return Timetable(
            damage.top_down,
            damage.above,
            damage.weight_kw,
            held_by,
            begins_s,
            np.array([each.shift_from_s - t_s for each in members]),
            np.array([each.shift_s for each in members]),
            np.array(first_trips_s),
            np.array([trips_s(index[each.depot]) for each in members]),
            np.array([trips_s(bus) for bus in buses.tolist()]),
        )


def _jobs(entries: list[Entry], table: Timetable, work_s: Reals, unseen_s: Reals) -> dict[Job, int]:
    """Those that wait, each with its row. The load of a job in hand falls to the next one above."""
    stands_for, weight_kw = np.full(len(entries) + 1, -1), np.zeros(len(entries) + 1)
    for row in table.top_down.tolist():
        stands_for[row] = row if table.held_by[row] < 0 else stands_for[table.above[row]]
        weight_kw[stands_for[row]] += table.weight_kw[row]
    travel_s = table.first_trip_s.min(axis=0)
    jobs: dict[int, Job] = {}
    for row in (each for each in table.top_down.tolist() if table.held_by[each] < 0):
        ticket, above = entries[row].ticket, jobs.get(int(stands_for[table.above[row]]))
        times_s = float(travel_s[row]), float(work_s[row]), float(unseen_s[row])
        jobs[row] = Job(
            ticket.id,
            ticket.task,
            ticket.bus,
            ticket.opened_s,
            *times_s,
            float(weight_kw[row]),
            above,
        )
    return {job: row for row, job in jobs.items()}
