"""The default strategy: a beam search over the number of operations, widened until the budget ends.

`moves` yields the states one move on. At each count of operations the search keeps the most
promising few, by load supplied less load in excess of the limits, and the best one for each set of
ties before any second. A pass that drops no state has
tried everything that could win, and ends the search.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from ....grid.circuit import Circuit
from ....grid.model import Model
from ....grid.topology import label_islands, normal_feeders
from ....grid.words import counted
from ...restoration.plans import Plan
from ...restoration.problem import Problem
from ..edges import Edges
from ..islands.weighing import ties_and_islands
from . import moves
from .horizon import unreachable
from .polishing import polished

_FIRST_WIDTH = 6
_WIDENING = 4
_PATIENCE_OPERATIONS = 8
_MOST_OFFERS = 5
_MOST_EQUALS = 3
# Load comes off in whole blocks, so mending a feeder costs more than its excess.
_COST_OF_EXCESS = 1.25
# A state counts once on a feeder of up to this many buses, and more on a larger one.
_BUSES_A_STATE = 500
_BUSES_A_STATE_ON_THREE_PHASES = 8
_STATES_A_WIDTH = 200
# Where reach binds, almost any transfer breaks it, so the beam seldom holds all and wide passes
# seldom gain. These shares of the budget are spent on fewer operations, and at least on more load.
_SHARE_FOR_OPERATIONS, _LEAST_SHARE_FOR_LOAD = 0.05, 0.1
_SHARE_BESIDE_ISLANDS = 0.05


class Default(Model):
    """The strategy `default`: a beam search, which tries everything when it has room.

    Its plan's note says whether no other can be better, or whether the budget was spent first.
    """

    evaluations: int = Field(default=100_000, gt=0)
    """No wider pass is begun that would go far past this many states, of small feeders."""
    time_limit_s: float = Field(default=10.0, gt=0)
    """Seconds after which it gives the best plan that it holds."""

    def plans(self, problem: Problem) -> Iterator[Plan]:
        """Search in ever wider passes.

        On estimated loads it ends with a pass that finds nothing better, or with two such while
        load is left dark. A second look has one pass. Where the reach of protection binds, it
        ends with two such passes too, and spends little once all the load is supplied.

        Args:
            problem: The grid with its faults isolated.

        Yields:
            The best plan of each pass, and then its equals and some with fewer operations.
            Where a forming source is dark, the best plan with islands comes last.
        """
        return ties_and_islands(problem, self._ties)

    def _ties(self, problem: Problem, again: bool) -> Iterator[Plan]:
        search, budget = _Search(problem), self.evaluations / _weight_of_a_state(problem.circuit)
        budget *= _SHARE_BESIDE_ISLANDS if again else 1
        width = int(np.clip(budget / _STATES_A_WIDTH, 1, _FIRST_WIDTH))
        situation = problem.situation
        # What a wide search gains over a narrow one is mostly less than an estimate's error.
        estimated = situation.loads.spread.any()
        in_vain = 0
        while True:
            spent, best_before = search.evaluations, search.best
            exhaustive = search.run(width)
            last_pass = search.evaluations - spent
            thrifty = search.bound_by_reach and search.complete
            allowed = budget * _SHARE_FOR_OPERATIONS if thrifty else budget
            widening = min(_WIDENING, (allowed - search.evaluations) / max(last_pass, 1))
            in_vain = in_vain + 1 if spent and search.best == best_before else 0
            patience = 1 if search.complete else 2
            enough = situation.second_look or (estimated and in_vain >= patience)
            stalled = search.bound_by_reach and in_vain >= 2 and not search.complete
            stalled &= search.evaluations > budget * _LEAST_SHARE_FOR_LOAD
            if exhaustive or enough or stalled or widening < 1.5 or problem.time_is_up.is_set():
                break
            yield from search.offers()[:1]
            if not spent:
                search.write_off_the_unreachable()
            width = max(int(width * widening), width + 1)
        states = counted(search.evaluations, "state")
        cut_short = "more would seldom gain" if thrifty or stalled else "the budget is spent"
        cut_short = "estimated loads warrant no more" if enough else cut_short
        verdict = "no other can be better" if exhaustive else cut_short
        notes = [f"Searched {states}; {verdict}."] if search.evaluations else []
        offers = search.offers(*notes)
        yield from offers
        if not (exhaustive and problem.circuit.plain):
            best = problem.what_if(offers[0].open, offers[0].close)
            if best.safe and (better := polished(problem, best)) is not best:
                yield problem.plan(better.closed, notes=[f"Searched {states}, and polished."])


def _weight_of_a_state(circuit: Circuit) -> float:
    buses = np.bincount(normal_feeders(circuit)[0]).max()
    unit = _BUSES_A_STATE if circuit.phases is None else _BUSES_A_STATE_ON_THREE_PHASES
    return max(1.0, buses / unit)


class _Search:
    """The passes over one problem, and the best safe states that they have met."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._edges = problem, Edges(problem)
        edges, circuit = self._edges, problem.circuit
        dark = edges.reachable & ~problem.start_flow.live
        self._at_stake_kw = float(problem.worth_kw[dark].sum())
        self._dark = dark
        self._weight = float(np.median(circuit.priority[dark])) if dark.any() else 1.0
        self._start = np.zeros(1, moves.STATE)
        self._least_gain_kw = moves.TIE_KW
        if problem.situation.relieving:
            breached = problem.breached(problem.start, problem.start_flow)
            feeders = label_islands(circuit, problem.start & ~circuit.head)
            self._start["troubled"] = len(np.unique(feeders[breached]))
            self._least_gain_kw = -np.inf
            dark = dark | breached
        self._seeds = np.flatnonzero(dark)
        self._space = moves.Space.of(edges.physics(), edges.prices(), edges.closed)
        self._goal = moves.Goal(
            worth_kw=min(self._least_gain_kw, 0.0),
            cost=0.0,
            complete=self._at_stake_kw < self._least_gain_kw,
            most_operations=edges.most_operations,
            least_cost=float(problem.switch_cost.min()),
            operations_to_mend=1 if circuit.parallel_groups else 2,
        )
        self._found: dict[int, tuple[tuple[float, float, float], np.ndarray]] = {}

    @property
    def evaluations(self) -> int:
        return int(self._space.tally["evaluations"][0])

    @property
    def best(self) -> tuple[float, float]:
        """The load and the cost of the best plan so far."""
        return self._goal.worth_kw, self._goal.cost

    @property
    def complete(self) -> bool:
        """Whether the best plan so far supplies all that is within reach."""
        return self._goal.complete

    @property
    def bound_by_reach(self) -> bool:
        """Whether some state has left a bus beyond the reach of protection."""
        reach = self._space.scratch.reach
        return reach is not None and bool(reach.ever_lacked[0])

    def write_off_the_unreachable(self) -> None:
        """What protection cannot reach by any way need not be sought. Finding that out is dear."""
        edges, goal = self._edges, self._goal
        if edges.relaying is None or goal.complete or self._problem.situation.relieving:
            return
        lost = unreachable(edges, self._dark)
        self._at_stake_kw = float(self._problem.worth_kw[self._dark & ~lost].sum())
        self._goal = goal._replace(complete=goal.worth_kw > self._at_stake_kw - moves.TIE_KW)

    def run(self, width: int) -> bool:
        """One pass. True if it dropped nothing that could have won."""
        expanded = np.zeros(0, moves.STATE)
        waiting: dict[int, list[np.ndarray]] = defaultdict(list, {0: [self._start]})
        exhaustive, best_kw, gained_at = True, 0.0, 0
        while waiting:
            level = min(waiting)
            stale = level > gained_at + _PATIENCE_OPERATIONS and not exhaustive
            if stale or self._problem.time_is_up.is_set():
                return False
            beam, whole = self._narrow(np.concatenate(waiting.pop(level)), width)
            if not len(beam):
                continue
            expanded = np.concatenate([expanded, beam])
            children = self._children(expanded, len(expanded) - len(beam))
            exhaustive &= whole and len(children) < moves.MOST_CHILDREN
            if (gain_kw := self._harvest(expanded, children)) > best_kw + moves.TIE_KW:
                best_kw, gained_at = gain_kw, level
            for operations in np.flatnonzero(np.bincount(children["operations"])).tolist():
                waiting[operations].append(children[children["operations"] == operations])
        return exhaustive and not self._problem.time_is_up.is_set()

    def offers(self, *notes: str) -> list[Plan]:
        """The best plan so far, then its equals but for losses, then ever cheaper ones."""
        problem, ranks, targets = self._problem, [], []
        for rank, closed in sorted(self._found.values(), key=lambda found: found[0]):
            equal = not ranks or (rank[:2] == ranks[0][:2] and len(ranks) < _MOST_EQUALS)
            if len(ranks) < _MOST_OFFERS and (equal or rank[1] < ranks[-1][1]):
                target = self._edges.branches(closed)
                # The search leaves out charging at lines' ends, and currents between parallels.
                if problem.circuit.plain or problem.assess(target).safe:
                    ranks.append(rank)
                    targets.append(target)
        return [problem.plan(target, notes=notes) for target in targets or [problem.start]]

    def _narrow(self, states: np.ndarray, width: int) -> tuple[np.ndarray, bool]:
        states = states[moves.worth_expanding(self._goal, states)]
        states = states[np.unique(states["key"], return_index=True)[1]]
        if len(states) <= width:
            return states, True
        promise_kw = states["worth_kw"] - _COST_OF_EXCESS * self._weight * states["excess_kw"]
        order = np.argsort(1e-3 * states["cost"] - promise_kw, kind="stable")
        # Otherwise the beam fills with one transfer, cut at each switch of a lateral in turn.
        repeats_ties = np.ones(len(order), bool)
        repeats_ties[np.unique(states["ties"][order], return_index=True)[1]] = False
        return states[order[np.argsort(repeats_ties, kind="stable")[:width]]], False

    def _children(self, expanded: np.ndarray, first_row: int) -> np.ndarray:
        space = self._space
        space.tally["children"] = 0
        # A kernel cannot be stopped, and a beam of three-phase flows may outlast the time limit.
        rows = len(expanded) if self._problem.circuit.phases is None else 1
        for row in range(first_row, len(expanded), rows):
            if not self._problem.time_is_up.is_set():
                moves.expand(space, self._goal, self._seeds, expanded[: row + rows], row)
        return space.children[: space.tally["children"][0]]

    def _harvest(self, expanded: np.ndarray, children: np.ndarray) -> float:
        """Keep the best children that are within limits. Returns the most load that one gains."""
        safe = children[(children["troubled"] == 0) & (children["worth_kw"] > self._least_gain_kw)]
        if not len(safe):
            return 0.0
        ranks = np.stack([-safe["worth_kw"].round(4), safe["cost"].round(6), safe["losses_kw"]])
        best_first = np.lexsort(ranks[::-1])
        for row in best_first[:_MOST_EQUALS]:
            state, closed = safe[row], self._edges.closed.copy()
            moves.flip(np.append(expanded, state), len(expanded), closed)
            self._found[int(state["key"])] = (tuple(ranks[:, row].tolist()), closed)
        best, goal = safe[best_first[0]], self._goal
        worth_kw, cost = float(best["worth_kw"]), float(best["cost"])
        if (round(worth_kw, 4), -cost) > (round(goal.worth_kw, 4), -goal.cost):
            complete = worth_kw > self._at_stake_kw - moves.TIE_KW
            self._goal = goal._replace(worth_kw=worth_kw, cost=cost, complete=complete)
        return worth_kw
