"""From a problem to a checked switching order."""

from dataclasses import replace

import numpy as np

from ...grid.arrays import Mask
from ...grid.errors import InputError
from ...grid.flow.limits import Limits
from ...grid.words import listed
from ...scada.protocol.messages import Action
from ..restoration.check import UnsafePlanError, check
from ..restoration.islands.check import order_with_islands
from ..restoration.islands.judging import islanding_of
from ..restoration.plans import Order, Outcome, Plan, Step
from ..restoration.problem import Problem
from ..restoration.sequencing import approach, sequence
from ..strategies import Strategy
from ..strategies.loading import DEFAULT, load_strategy
from .consulting import Advice, consult
from .regrouping import with_best_groups
from .warm_up import warm_up

_MOST_ALTERNATIVES = 4


def restore(problem: Problem, strategy: Strategy | str | None = DEFAULT) -> Order:
    """Plan the switching order that isolates a problem's faults and restores supply.

    The strategy's best plan is put in a safe sequence, and each step is checked by AC power flow. A
    strategy that raises, overruns or offers an unsafe plan raises no error here: see the order's
    `failure`. If protection keeps load dark, the strategy is asked again under other setting
    groups: see the order's `groups`.

    Args:
        problem: What to solve, usually from `pose`.
        strategy: A strategy, or the name of one: `default`, `heuristic`, `ga`, `exact`,
            `FILE.py:Class`, or one installed under the entry point `relume.strategies`. Options
            follow the name, as in `ga:islands=2`. With `none` or None, no plan is sought.

    Returns:
        The order for the best plan that passes the check; at worst, for isolation alone.

    Raises:
        InputError: The name is unknown, or that strategy cannot be made.

    Example:
        >>> from relume.controller import pose, restore
        >>> from relume.grid import load_network
        >>> order = restore(pose(load_network("pereira40"), ["2-5"]))
        >>> [step.action for step in order.steps], round(order.outcome.supplied_kw)
        (['open', 'close'], 27354)
    """
    strategy = load_strategy(strategy) if isinstance(strategy, str) else strategy
    if strategy is None:
        return restore_as_set(problem, None)
    return with_best_groups(problem, lambda each: restore_as_set(each, strategy))[1]


def restore_as_set(problem: Problem, strategy: Strategy | None) -> Order:
    """With the setting groups that are in force."""
    warm_up(strategy, problem.network)
    plans, failure = consult(strategy, problem) if strategy else Advice([], None)
    if plans and not (problem.rules.plan_check or plans[-1].islands):
        return _as_it_stands(problem, plans[-1])
    offers, objections = _safe_offers(problem, plans)
    order, notes = None, []
    while offers and order is None:
        plan, outcome = offers.pop(0)
        try:
            order = _order(problem, plan, outcome)
        except UnsafePlanError as error:
            # Its end is safe, and the order of its steps is not the strategy's business.
            notes = notes or [f"Another plan was passed over, as no safe order was found: {error}."]
    if objections and not failure:
        failure = f"The strategy offered an unsafe plan: {objections[0].removesuffix('.')}."
    alternatives = tuple(outcome for _, outcome in offers[:_MOST_ALTERNATIVES])
    order = order or _noted(problem, check(problem, []))
    notes += _what_stays_beyond_limits(problem, order.outcome)
    return replace(order, notes=(*order.notes, *notes), alternatives=alternatives, failure=failure)


def order_for(problem: Problem, plan: Plan) -> Order:
    return _order(problem, plan, problem.what_if(plan.open, plan.close, plan.islands))


def homecoming(problem: Problem) -> Order:
    """Back to the usual state, or as near to it as the remaining faults allow."""
    home = problem.situation.home
    home = problem.circuit.normally_closed if home is None else home
    target = np.where(problem.movable, home, problem.start)
    if (islanded := problem.situation.islanded) is not None:
        # An island that the grid cannot reach yet is left as it is.
        beyond = islanded & ~problem.tree(target).reached
        target = np.where(problem.circuit.touching(beyond), problem.start, target)
    return order_towards(problem, target)


def order_towards(problem: Problem, target: Mask) -> Order:
    try:
        return order_for(problem, problem.plan(target))
    except UnsafePlanError:
        return _noted(problem, check(problem, approach(problem, target)))


def _what_stays_beyond_limits(problem: Problem, outcome: Outcome) -> list[str]:
    """The plan check lets old violations pass, but the user who set the limits must hear of it."""
    circuit, rules, flow = problem.circuit, problem.rules, outcome.flow
    ratings_a, notes = problem.situation.ratings_a, []
    as_set = Limits.of(circuit, rules.v_min_pu, rules.v_max_pu).rated(ratings_a, ())
    if not (flow.converged or problem.start_flow.converged):
        notes.append("At the load that is planned for, the voltage collapses before any switching.")
    if worst := outcome.safe and as_set.violation(flow):
        notes.append(f"Old violations stay: at the load that is planned for, {worst}.")
    if strained := circuit.name_branches((flow.loading > 1) & (flow.i_a <= ratings_a)):
        notes.append(f"The plan counts on the emergency rating of {listed(strained)}.")
    return notes


def _as_it_stands(problem: Problem, plan: Plan) -> Order:
    """Only steps that move nothing are left out: they would be done at once, and come again."""
    known, closed = problem.circuit.branch_index, set(problem.circuit.name_branches(problem.start))
    opening = [each for each in plan.open if each in closed]
    closed -= set(opening)
    closing = [each for each in plan.close if each in known and each not in closed]
    moves: list[tuple[Action, list[str]]] = [("open", opening), ("close", closing)]
    steps = [Step(action, each, "Unchecked.") for action, ids in moves for each in ids]
    return check(problem, steps)


def _safe_offers(
    problem: Problem, plans: list[Plan]
) -> tuple[list[tuple[Plan, Outcome]], list[str]]:
    """The distinct safe plans, the best first; and the objections to the rest."""
    offers: list[tuple[Plan, Outcome]] = []
    objections: list[str] = []
    # Of equal plans the last is kept, as its notes are the latest.
    for plan in {_essence(each): each for each in plans}.values():
        try:
            outcome = problem.what_if(plan.open, plan.close, plan.islands)
        except InputError as error:
            objections.append(str(error))
            continue
        # If the voltage collapses before any switch is moved, that is not the plan's doing.
        to_blame = outcome.flow.converged or problem.start_flow.converged
        if outcome.objection and (outcome.operations or plan.islands) and to_blame:
            objections.append(outcome.objection)
        elif outcome.safe:
            offers.append((plan, outcome))
            offers.sort(key=lambda offer: offer[1].merit, reverse=True)
            del offers[2 * _MOST_ALTERNATIVES :]
    return offers, objections


def _essence(plan: Plan) -> tuple[frozenset[str], ...]:
    return frozenset(plan.open), frozenset(plan.close), frozenset(plan.islands)


def _order(problem: Problem, plan: Plan, outcome: Outcome) -> Order:
    if outcome.objection:
        raise UnsafePlanError(outcome.objection)
    if (islanding := islanding_of(problem)) and (outcome.islands or islanding.held):
        order = order_with_islands(islanding, outcome, plan.reasons)
    else:
        order = check(problem, sequence(problem, outcome.closed, plan.reasons))
    return _noted(problem, replace(order, notes=(*order.notes, *plan.notes), proof=plan.proof))


def _noted(problem: Problem, order: Order) -> Order:
    notes = problem.protection_notes(order.outcome)
    return replace(order, notes=(*order.notes, *notes)) if notes else order
