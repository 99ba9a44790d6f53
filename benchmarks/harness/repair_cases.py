"""Seeded trees of damage, and their best schedules by enumeration."""

from collections.abc import Sequence
from itertools import permutations
from typing import Self

import numpy as np

from relume.controller import LoadPerHour
from relume.controller.dispatch.crews.board import CrewBoard
from relume.controller.dispatch.crews.workload import Workload
from relume.grid import Branch, Bus, Network
from relume.scada.protocol.crews import Member, Roster, Ticket
from relume.sim import Scenario, make_scenario


class Case:
    """Bus n hangs on its own damaged branch, from the bus `above[n]` or else from the source."""

    def __init__(self, above: list[int], kw: list[float], hours: list[float]) -> None:
        self.above, self.kw, self.hours = above, kw, hours
        self.branches = [f"to n{n}" for n in range(len(kw))]
        load = {"kind": "load", "kv": 20, "consumer_class": "constant"}
        line = {"r_ohm": 0.1, "x_ohm": 0.1, "switch": True, "closed": True, "protection": "breaker"}
        buses = [Bus(id=f"n{n}", p_kw=each, **load) for n, each in enumerate(kw)]
        lines = [
            Branch(id=f"to n{n}", from_bus="S" if up < 0 else f"n{up}", to_bus=f"n{n}", **line)
            for n, up in enumerate(above)
        ]
        self.network = Network(buses=[Bus(id="S", kind="source", kv=20), *buses], branches=lines)

    @classmethod
    def drawn(cls, seed: int, most_jobs: int = 6) -> Self:
        chance = np.random.default_rng(seed)
        count = int(chance.integers(3, most_jobs + 1))
        above = [int(chance.integers(-1, n)) for n in range(count)]
        kw, hours = chance.integers(10, 1000, count), chance.integers(1, 13, count) / 2
        return cls(above, kw.tolist(), hours.tolist())

    def lost_kwh(self, order: Sequence[int], crews: int) -> float:
        """Each job in turn goes to the first crew to be free. A best schedule is of this kind."""
        free_h, back_h = [0.0] * crews, [0.0] * len(order)
        for job in order:
            first = free_h.index(min(free_h))
            free_h[first] = back_h[job] = free_h[first] + self.hours[job]
        for job, up in enumerate(self.above):
            back_h[job] = max(back_h[job], back_h[up] if up >= 0 else 0)
        return sum(kw * hours for kw, hours in zip(self.kw, back_h, strict=True))

    def least_kwh(self, crews: int) -> float:
        return min(self.lost_kwh(order, crews) for order in permutations(range(len(self.kw))))

    def workload(self, crews: int) -> Workload:
        members = [Member(name=str(each), depot="S") for each in range(crews)]
        board = CrewBoard(self.network, Roster(members=members, travel_s=0, repair_s=7200))
        for n, (branch, hours) in enumerate(zip(self.branches, self.hours, strict=True)):
            where = {"bus": f"n{n}", "branches": [branch]}
            board.hear(Ticket(id=str(n), task="repair", opened_s=0, work_s=3600 * hours, **where))
        return board.survey(0, self.network.circuit.is_source).workload

    def dispatched_kwh(self, crews: int) -> float:
        return self.lost_kwh(
            [int(job.id) for job in LoadPerHour().order(self.workload(crews))], crews
        )

    def scenario(self, crews: int) -> Scenario:
        """The lowest faults strike first, so that each trips its own breaker."""
        faults = [
            {"at": "10min", "branch": branch, "repair": f"{hours}h"}
            for branch, hours in zip(self.branches[::-1], self.hours[::-1], strict=True)
        ]
        quiet = {"loads": {"step": "1h", "size_error": 0, "noise": 0}, "scada": {"period": "1h"}}
        roster = {"count": crews, "travel": "0s", "patrol": "0s"}
        return make_scenario(
            self.network, faults=faults, crews=roster, duration=f"{sum(self.hours) + 1}h", **quiet
        )
