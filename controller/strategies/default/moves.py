"""Compiled: the states that are worth a look, one move on from a given state.

Every state is radial and keeps the protected loads. Only three moves are needed:

- *pick up* a dark part through a tie;
- *shed* a piece of a feeder that is beyond its limits;
- *transfer* such a piece through a tie.

Whatever mends a feeder must open one of its switches, so it is enough to try the worst feeder's.
As long as more load never helps a limit, the best plan can be reached this way.
"""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Indices, Mask, Records
from ....grid.solvers.compiling import helper, kernel
from ..edges import Physics, Prices
from .culprits import mark_useful_cuts
from .feeders import Scratch, Walk, descend, key_of, verdict
from .survey import DARK, NO_EDGE, SOURCE, Survey, forget, part_at

TIE_KW = 1e-5
TIE_COST = 1e-7
MOST_CHILDREN = 2**19

STATE = np.dtype(
    [
        ("parent", np.int32),  # row 0 is the start
        ("opened", np.int32),
        ("closed", np.int32),
        ("operations", np.int32),
        ("troubled", np.int32),  # feeders beyond their limits
        ("key", np.int64),
        ("ties", np.int64),  # the key of the ties alone
        ("cost", float),
        ("worth_kw", float),  # this and the losses are counted from the start's
        ("losses_kw", float),
        ("excess_kw", float),
    ],
    align=True,
)
_PIECE = np.dtype([("key", np.int64), ("protected", np.int64), ("worth_kw", float)])
_TALLY = np.dtype([("children", np.int64), ("evaluations", np.int64)])


class Goal(NamedTuple):
    """What a state must still be able to match."""

    worth_kw: float
    cost: float
    complete: bool  # no more load can be had
    most_operations: int
    least_cost: float  # of one operation
    operations_to_mend: int  # a feeder, without shedding


class Move(NamedTuple):
    """A piece with the key `key` leaves the part `giver` and joins the part `taker`."""

    opened: int
    closed: int
    giver: int
    taker: int
    key: int
    gain_kw: float


class Space(NamedTuple):
    """The problem, and working memory. Little of that is touched, however large the network."""

    physics: Physics
    prices: Prices
    scratch: Scratch
    survey: Survey
    walk: Walk  # of the feeder being mended
    place: Indices  # by bus, in that walk
    below: Records  # by place: the piece that it feeds
    useful: Mask  # by place: whether a cut there could mend it
    children: Records
    tally: Records

    @staticmethod
    def of(physics: Physics, prices: Prices, closed: Mask) -> "Space":
        buses = len(physics.source_pu)
        mending = Walk.blank(buses), np.empty(buses, np.intp), np.empty(buses + 1, _PIECE)
        useful = np.empty(buses + 1, bool)
        results = np.empty(MOST_CHILDREN, STATE), np.zeros(1, _TALLY)
        scratch, survey = Scratch.of(physics, closed), Survey.blank(buses)
        return Space(physics, prices, scratch, survey, *mending, useful, *results)


@helper
def _may_win(goal: Goal, operations: int, cost: float, worth_kw: float, troubled: int) -> bool:
    needed = troubled * (goal.operations_to_mend if goal.complete else 1)
    needed += worth_kw < goal.worth_kw - TIE_KW
    if goal.complete and cost + needed * goal.least_cost > goal.cost + TIE_COST:
        return False
    return operations + needed <= goal.most_operations


@kernel
def worth_expanding(goal: Goal, states: Records) -> Mask:
    keep = np.empty(len(states), np.bool_)
    for row, state in enumerate(states):
        # A state within its limits goes on only by picking up more.
        worth_kw = state.worth_kw if state.troubled else -np.inf
        keep[row] = _may_win(goal, state.operations, state.cost, worth_kw, state.troubled)
    return keep


@kernel
def flip(states: Records, row: int, closed: Mask) -> None:
    """Go from the start to a state, or back."""
    while row > 0:
        _toggle(closed, states[row].opened, states[row].closed)
        row = states[row].parent


@kernel
def expand(space: Space, goal: Goal, seeds: Indices, states: Records, first_row: int) -> None:
    """Add the children of `states[first_row:]`. `seeds` are the buses that are dark at first."""
    wiring, survey = space.physics.wiring, space.survey
    for row in range(first_row, len(states)):
        flip(states, row, space.scratch.closed)
        for bus in seeds:
            _part_at(space, bus)
        ancestor = row
        while ancestor > 0:
            for edge in (states[ancestor].opened, states[ancestor].closed):
                if edge != NO_EDGE:
                    _part_at(space, int(wiring.from_bus[edge]))
                    _part_at(space, int(wiring.to_bus[edge]))
            ancestor = states[ancestor].parent

        worst = 0
        for number in range(survey.found[0]):
            if survey.parts[number].head == DARK:
                _pick_up(space, goal, states, row, number)
            elif survey.parts[number].excess_kw > survey.parts[worst].excess_kw:
                worst = number
        if survey.found[0] and survey.parts[worst].excess_kw > 0:
            size = _weigh_pieces(space, survey.parts[worst].head)
            _shed(space, goal, states, row, worst, size)
            _transfer(space, goal, states, row, worst, size)
        forget(survey)
        flip(states, row, space.scratch.closed)


@helper
def _pick_up(space: Space, goal: Goal, states: Records, row: int, dark: int) -> None:
    wiring, parts = space.physics.wiring, space.survey.parts
    for bus in space.survey.buses[parts[dark].first : parts[dark].last]:
        for k in range(wiring.first[bus], wiring.first[bus + 1]):
            tie = wiring.via[k]
            if 0 < _closing(space.prices, tie) <= goal.most_operations:
                taker = _part_at(space, wiring.neighbour[k])
                if parts[taker].head != DARK:
                    move = Move(NO_EDGE, tie, dark, taker, parts[dark].key, parts[dark].worth_kw)
                    _try(space, goal, states, row, move)


@helper
def _weigh_pieces(space: Space, head: int) -> int:
    walk, below = space.walk, space.below
    size = descend(space.physics, space.scratch.closed, head, walk)
    for place in range(size):
        bus = walk.bus[place]
        space.place[bus], below[place].key = place, 0
        below[place].protected = space.prices.protected[bus]
        below[place].worth_kw = space.prices.worth_kw[bus]
    for place in range(size - 1, 0, -1):
        here, above = below[place], below[walk.above[place]]
        above.key ^= here.key ^ key_of(walk.edge[place])
        above.protected += here.protected
        above.worth_kw += here.worth_kw
    mark_useful_cuts(space.physics, space.physics.phases, space.scratch, head, size, space.useful)
    return size


@helper
def _shed(space: Space, goal: Goal, states: Records, row: int, giver: int, size: int) -> None:
    for place in range(1, size):
        edge, piece = space.walk.edge[place], space.below[place]
        if space.useful[place] and not piece.protected and space.prices.operations[edge] == 0:
            move = Move(edge, NO_EDGE, giver, giver, piece.key, -piece.worth_kw)
            _try(space, goal, states, row, move)


@helper
def _transfer(space: Space, goal: Goal, states: Records, row: int, giver: int, size: int) -> None:
    wiring, prices, walk = space.physics.wiring, space.prices, space.walk
    for place in range(1, size):
        for k in range(wiring.first[walk.bus[place]], wiring.first[walk.bus[place] + 1]):
            tie, far_bus = wiring.via[k], wiring.neighbour[k]
            if space.scratch.closed[tie] or not 0 < prices.operations[tie] <= goal.most_operations:
                continue
            taker = _part_at(space, far_bus)
            if space.survey.parts[taker].head == DARK:
                continue
            # Any switch above this end will do, up to where the two ends' paths meet.
            near, far = place, space.place[far_bus] if taker == giver else 0
            while near != far:
                if far > near:
                    far = walk.above[far]
                    continue
                edge = walk.edge[near]
                in_place = prices.pair[edge] == prices.pair[tie]
                movable = prices.operations[edge] == 0 and space.useful[near]
                if movable and (in_place or _closing(prices, tie) >= 0):
                    move = Move(edge, tie, giver, taker, space.below[near].key, 0.0)
                    _try(space, goal, states, row, move)
                near = walk.above[near]


@helper
def _try(space: Space, goal: Goal, states: Records, row: int, move: Move) -> None:
    prices, tally, parent = space.prices, space.tally[0], states[row]
    giver, taker = space.survey.parts[move.giver], space.survey.parts[move.taker]
    operations, cost, worth_kw = int(parent.operations), parent.cost, parent.worth_kw + move.gain_kw
    if move.opened != NO_EDGE:
        operations += prices.operations_to_open[move.opened]
        cost += prices.cost_to_open[move.opened]
    if move.closed != NO_EDGE:
        operations += _closing(prices, move.closed)
        cost += prices.cost[move.closed] - prices.cost_to_open[move.closed]
    others = parent.troubled - (giver.excess_kw > 0)
    if tally.children == MOST_CHILDREN or not _may_win(goal, operations, cost, worth_kw, others):
        return

    child = space.children[tally.children]
    child.parent, child.opened, child.closed = row, move.opened, move.closed
    child.operations, child.cost, child.worth_kw = operations, cost, worth_kw
    child.key = parent.key ^ key_of(move.opened) ^ key_of(move.closed)
    child.ties = parent.ties ^ key_of(move.closed)
    child.troubled, child.excess_kw = parent.troubled, parent.excess_kw
    child.losses_kw = parent.losses_kw
    given_key = move.key ^ key_of(move.opened)
    taken_key = move.key ^ key_of(move.closed) if move.closed != NO_EDGE else 0

    _toggle(space.scratch.closed, move.opened, move.closed)
    if move.giver == move.taker:
        _rejudge(space, child, giver, giver.head, given_key ^ taken_key)
    else:
        _rejudge(space, child, giver, giver.head, given_key)
        if _may_win(goal, operations, cost, worth_kw, child.troubled):
            head = move.closed if taker.head == SOURCE else taker.head
            _rejudge(space, child, taker, head, taken_key)
    _toggle(space.scratch.closed, move.opened, move.closed)
    tally.evaluations += 1
    tally.children += _may_win(goal, operations, cost, worth_kw, child.troubled)


@helper
def _rejudge(space: Space, child: Records, part: Records, head: int, change: int) -> None:
    excess_kw, losses_kw = verdict(space.physics, space.scratch, head, part.key ^ change)
    child.troubled += int(excess_kw > 0) - int(part.excess_kw > 0)
    child.excess_kw += excess_kw - part.excess_kw
    child.losses_kw += losses_kw - part.losses_kw


@helper
def _part_at(space: Space, bus: int) -> int:
    return part_at(space.physics, space.prices.worth_kw, space.scratch, space.survey, bus)


@helper
def _closing(prices: Prices, edge: int) -> int:
    return prices.operations[edge] - prices.operations_to_open[edge]


@helper
def _toggle(closed: Mask, one: int, other: int) -> None:
    for edge in (one, other):
        if edge != NO_EDGE:
            closed[edge] = not closed[edge]
