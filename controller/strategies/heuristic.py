"""The fuzzy heuristic of Pereira, Murari and Castro, Fuzzy Sets and Systems 102 (1999).

For each dark region: try the tie with the lowest priority index OP; if its feeder has no reserve,
move load off that feeder; failing that, split the region and try its parts. The paper checks the
current in the tie and at the feeder head. Here every branch and bus is checked, by power flow.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from pydantic import Field

from ...grid.arrays import Mask, Reals
from ...grid.flow.solving import solve
from ...grid.model import Model
from ...grid.solvers.sweep import BASE_KVA
from ...grid.topology import label_islands
from ...grid.words import buses_named
from ..estimation.fuzzy import Fuzzy, epsilon_of
from ..restoration.plans import Outcome, Plan
from ..restoration.problem import Problem
from ..restoration.switch_costs import priority_index

_MOST_NOTES = 6


class Heuristic(Model):
    """The strategy `heuristic`: the fuzzy heuristic of Pereira, Murari and Castro (1999).

    For each dark region it tries the tie with the lowest priority index (OP), which runs from 0 for
    the most suitable switch to 1. If the feeder behind that tie has no reserve, it moves load off
    that feeder. Failing that, it splits the region and tries the parts.

    Give its fields as keywords, or after its name, as in `heuristic:op_threshold=0.3`.
    """

    op_threshold: float = 0.5
    """Only a tie with a lower OP than this is used to relieve a feeder."""
    relief_share: float = 0.5
    """Relief is tried only if this share of the ties' capacity would be enough."""
    op_index: Mapping[str, float] | None = None
    """OP by branch id, in place of that from questionnaires and rules. One left out has 1."""
    time_limit_s: float = Field(default=10.0, gt=0)
    """The real seconds after which it offers what it has."""

    def plans(self, problem: Problem) -> Iterator[Plan]:
        """Offer one plan for `problem`, with a reason for each move."""
        yield _Search(self, problem, op_by_branch(problem, self.op_index)).run()


def op_by_branch(problem: Problem, given: Mapping[str, float] | None) -> Reals:
    circuit, situation = problem.circuit, problem.situation
    if given is not None:
        return np.array([given.get(branch, 1.0) for branch in circuit.branch_ids])
    expected = solve(circuit, circuit.normally_closed, situation.loads.centre_kva)
    return priority_index(problem.network, situation.period, expected)


class _Search:
    """One run of the heuristic: the switches so far, and what has been tried."""

    def __init__(self, settings: Heuristic, problem: Problem, op: Reals) -> None:
        self._settings, self._problem, self._circuit = settings, problem, problem.circuit
        self._op = op
        self._closed = problem.start.copy()
        self._tried: set[tuple[int, bytes]] = set()
        self._reasons: dict[str, str] = {}
        self._notes: list[str] = []

    def run(self) -> Plan:
        while not self._problem.time_is_up.is_set() and (attempt := self._next_attempt()):
            region, tie = attempt
            if not self._restore(region, tie):
                self._split(region)
        notes = self._notes[:_MOST_NOTES]
        return self._problem.plan(self._without_idle_moves(self._closed), self._reasons, notes)

    def _next_attempt(self) -> tuple[Mask, int] | None:
        """The most valuable dark region that has an untried tie, and the cheapest such tie."""
        circuit, problem = self._circuit, self._problem
        live = problem.tree(self._closed).reached
        islands = label_islands(circuit, self._closed)
        worth_kw = np.bincount(islands, problem.worth_kw)
        attempts = [
            (islands[next(end for end in circuit.ends(tie) if not live[end])], tie)
            for tie in self._by_op(problem.movable & ~self._closed & circuit.leaving(live))
        ]
        for number, tie in sorted(attempts, key=lambda attempt: -worth_kw[attempt[0]]):
            region = islands == number
            if (key := (tie, np.flatnonzero(region).tobytes())) not in self._tried:
                self._tried.add(key)
                return region, tie
        return None

    def _restore(self, region: Mask, tie: int) -> bool:
        name, buses = self._circuit.branch_ids[tie], buses_named(self._circuit.name_buses(region))
        load_a, ampacity_a = self._current_a(region, tie), self._circuit.ampacity_a[tie]
        if not Fuzzy(ampacity_a).exceeds(load_a, epsilon_of(self._problem.rules.margin)):
            self._notes.append(
                f"Tie {name} ({ampacity_a:.0f} A) cannot take {buses} ({load_a:.0f} A)."
            )
            return False
        trial = self._trial(self._closed, close=tie)
        if not (trial.safe or self._relieve(region, tie, trial)):
            self._notes.append(
                f"Tie {name} cannot take {buses} ({load_a:.0f} A): {trial.objection}."
            )
            return False
        self._closed[tie] = True
        return True

    def _relieve(self, region: Mask, tie: int, trial: Outcome) -> bool:
        """Move load off the feeder behind `tie` until it has reserve; if it never does, none."""
        circuit, problem, settings = self._circuit, self._problem, self._settings
        (point,) = (end for end in circuit.ends(tie) if not region[end])
        tree = problem.tree(self._closed)
        head = tree.nearest_above(circuit.head)
        feeder = tree.reached & (head == head[point])
        ties = problem.movable & ~self._closed & circuit.leaving(feeder)
        ties &= ~circuit.touching(~tree.reached)
        ties[circuit.branches_at(point)] = False
        needed_a = np.nan_to_num(trial.flow.i_a - problem.limits.i_max_a, neginf=0).max()
        if not settings.relief_share * circuit.ampacity_a[ties].sum() > needed_a:
            return False

        closed, reasons = self._closed.copy(), {}
        supply = tree.nearest_above(problem.movable)
        for other in self._by_op(ties & (self._op < settings.op_threshold)):
            (load,) = (end for end in circuit.ends(other) if feeder[end])
            if supply[load] < 0 or not self._trial(closed, close=other, open=supply[load]).safe:
                continue
            closed[other], closed[supply[load]] = True, False
            reasons[circuit.branch_ids[other]] = (
                f"Moves load at bus {circuit.bus_ids[load]} off feeder "
                f"{circuit.branch_ids[head[point]]}, to make room for the dark area."
            )
            if self._trial(closed, close=tie).safe:
                self._closed = closed
                self._reasons |= reasons
                return True
        return False

    def _split(self, region: Mask) -> None:
        inner = self._problem.movable & self._closed & self._circuit.touching(region)
        self._closed[self._by_op(inner)[:1]] = False

    def _trial(self, closed: Mask, close: int, open: int | None = None) -> Outcome:
        closed = closed.copy()
        closed[close] = True
        if open is not None:
            closed[open] = False
        return self._problem.assess(self._problem.without_dark_moves(closed))

    def _without_idle_moves(self, closed: Mask) -> Mask:
        """Drop ties that feed no load, and the splits of regions that stay dark anyway."""
        circuit, problem = self._circuit, self._problem
        tree = problem.tree(closed)
        loaded_below = tree.sum_below(abs(problem.load_kva) + abs(circuit.shunt_pu)) > 0
        idle = ~problem.start & circuit.touching(~loaded_below)
        return problem.without_dark_moves(closed & ~idle)

    def _current_a(self, region: Mask, tie: int) -> Fuzzy:
        loads = self._problem.situation.loads
        a_per_kva = self._circuit.base_a[tie] / BASE_KVA
        centre_kva, spread = loads.centre_kva[region], loads.spread[region]
        return Fuzzy(abs(centre_kva.sum()) * a_per_kva, abs(centre_kva @ spread) * a_per_kva)

    def _by_op(self, branches: Mask) -> list[int]:
        return sorted(np.flatnonzero(branches).tolist(), key=self._op.__getitem__)
