"""Putting the operations of a plan into an order in which each one is safe."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...grid.arrays import Mask
from ...grid.topology import Tree, in_parallel
from ...grid.words import buses_named
from ...scada.protocol.messages import Action
from .hazards import out_of_phase
from .plans import Step
from .problem import Problem

Move = list[Step]
"""Steps that belong together: the grid is radial before and after them."""


def sequence(problem: Problem, target: Mask, reasons: Mapping[str, str]) -> list[Step]:
    """The steps from `problem.start` to `target`. Load is interrupted only as a last resort."""
    walk = _Walk(problem, target, may_shed=True)
    if not walk.finish():
        # Small pickups may spoil the way for a large one, where regulators reverse.
        other = _Walk(problem, target, may_shed=True, largest_first=True)
        walk = other if other.finish() else walk
    return [Step(s.action, s.branch, reasons.get(s.branch, s.reason)) for s in walk.steps]


def approach(problem: Problem, target: Mask) -> list[Step]:
    """As many steps towards `target` as can be made within limits and without cutting off load."""
    walk = _Walk(problem, target, may_shed=False)
    while move := walk.harmless_move():
        walk.take(move)
    return walk.steps


class _Walk:
    """One attempt to get from the start to a plan's end state, a safe move at a time."""

    def __init__(
        self, problem: Problem, target: Mask, may_shed: bool, largest_first: bool = False
    ) -> None:
        self._problem, self._circuit, self._target = problem, problem.circuit, target
        self._may_shed, self._largest_first = may_shed, largest_first
        self._live_at_end = problem.flow(target).live
        self.closed = problem.start.copy()
        self.steps: list[Step] = []

    def finish(self) -> bool:
        """True if every step is within limits."""
        safe = True
        while (self.closed != self._target).any():
            if not (move := self.harmless_move()):
                move = self.forced_move()
                safe &= self._is_safe(move)
            self.take(move)
        return safe

    def take(self, move: Move) -> None:
        self.closed = self._after(move)
        self.steps += move

    def harmless_move(self) -> Move | None:
        """Openings come first and transfers next, as both make room for what is picked up."""
        tree = self._problem.tree(self.closed)
        for moves in (self._splits, self._transfers, self._pickups):
            if move := next(filter(self._is_safe, moves(tree)), None):
                return move
        return None

    def forced_move(self) -> Move:
        """With all openings done, each state is a part of the last, and so carries less load."""
        tree = self._problem.tree(self.closed)
        if to_open := self._to_open():
            load_below = tree.sum_below(self._problem.worth_kw)
            branch = min(to_open, key=lambda each: load_below[list(self._circuit.ends(each))].min())
            return [self._step("open", branch, "Briefly cuts off load that must change feeders.")]
        # With capacitors, regulators or uneven phases, the whole may be safe and a part not.
        branch = min(self._to_close(), key=lambda each: self._live_ends(tree, each))
        if self._live_ends(tree, branch) or not self._live_at_end[self._circuit.to_bus[branch]]:
            return [self._step("close", branch, "Completes the plan.")]
        return [self._step("close", branch, "Joins dark sections, to be picked up together.")]

    def _splits(self, tree: Tree) -> Iterator[Move]:
        for branch in self._to_open():
            if not self._live_ends(tree, branch):
                yield [self._step("open", branch, "Splits the dark area.")]
                continue
            keeps_load = self._live_at_end[list(self._circuit.ends(branch))].all()
            if (keeps_load or not (self._may_shed or tree.links)) and self._alone(branch):
                continue
            lost = self._affected(tree, [branch])
            if not lost.any():
                yield [self._step("open", branch, "Leaves its load to the branch beside it.")]
            elif self._may_shed and not (lost & self._live_at_end).any():
                yield [self._step("open", branch, f"Sheds {self._buses(lost)} to make room.")]

    def _transfers(self, tree: Tree) -> Iterator[Move]:
        to_open = set(self._to_open())
        for tie in self._to_close():
            if self._live_ends(tree, tie) < 2:
                continue
            if self.closed[in_parallel(self._circuit, tie)].any():
                yield [self._step("close", tie, "Shares the load of the branch beside it.")]
                continue
            for branch in sorted(to_open.intersection(tree.loop(tie))):
                former = [each for each in in_parallel(self._circuit, branch) if self.closed[each]]
                if to_open.issuperset(former):
                    yield from self._transfer(tree, tie, former)

    def _transfer(self, tree: Tree, tie: int, former: list[int]) -> Iterator[Move]:
        moved = self._buses(self._affected(tree, former))
        rules = self._problem.rules
        apart = out_of_phase(self._problem.flow(self.closed), tie, rules)
        if rules.brief_parallel and not apart:
            yield [
                self._step("close", tie, f"Takes over {moved}, briefly in parallel."),
                *(self._step("open", branch, "Ends the parallel.") for branch in former),
            ]
        yield [
            *(
                self._step("open", each, f"Briefly cuts off {moved} for a transfer.")
                for each in former
            ),
            self._step("close", tie, f"Takes over {moved}{f'; {apart}' if apart else ''}."),
        ]

    def _pickups(self, tree: Tree) -> Iterator[Move]:
        ties = [tie for tie in self._to_close() if self._live_ends(tree, tie) == 1]
        if self._largest_first:
            ties.sort(key=lambda tie: -self._problem.worth_kw[self._affected(tree, [tie])].sum())
        for tie in ties:
            gained = self._affected(tree, [tie])
            yield [self._step("close", tie, f"Picks up {self._buses(gained)}.")]

    def _alone(self, branch: int) -> bool:
        return len(in_parallel(self._circuit, branch)) == 1

    def _is_safe(self, move: Move) -> bool:
        for done in range(len(move), 0, -1):
            flow = self._problem.flow(closed := self._after(move[:done]))
            if self._problem.step_limits.violation(flow) or (done == len(move) and not flow.radial):
                return False
            if self._problem.unprotected(closed, flow, passing=True):
                return False
        return True

    def _affected(self, tree: Tree, branches: list[int]) -> Mask:
        """The buses that gain or lose supply when `branches` are moved."""
        closed = self.closed.copy()
        closed[branches] ^= True
        return tree.reached != self._problem.flow(closed).live

    def _after(self, move: Move) -> Mask:
        closed = self.closed.copy()
        for step in move:
            closed[self._circuit.branch_index[step.branch]] = step.action == "close"
        return closed

    def _to_open(self) -> list[int]:
        return np.flatnonzero(self.closed & ~self._target).tolist()

    def _to_close(self) -> list[int]:
        return np.flatnonzero(~self.closed & self._target).tolist()

    def _live_ends(self, tree: Tree, branch: int) -> int:
        return sum(bool(tree.reached[end]) for end in self._circuit.ends(branch))

    def _step(self, action: Action, branch: int, reason: str) -> Step:
        return Step(action, self._circuit.branch_ids[branch], reason)

    def _buses(self, buses: Mask) -> str:
        return buses_named(self._circuit.name_buses(buses))
