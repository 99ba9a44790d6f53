"""Putting devices in other setting groups, where that lets a plan supply more.

A strategy sees only the groups in force. So it is asked again under each choice of groups that
would protect some pickup which protection now bars.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from ...grid.protection.coverage import Lack
from ..restoration.pickups import dark_areas, least_pickups
from ..restoration.plans import GroupChange, Order, Outcome
from ..restoration.problem import Problem

_MOST_SEARCHES = 8
_MOST_CHANGES_FOR_A_PICKUP = 3
_GAIN_KW = 1e-3
_PROOF = "What is proved holds for these setting groups, and others were not all tried."

Choice = dict[str, int]


def with_best_groups(problem: Problem, solve: Callable[[Problem], Order]) -> tuple[Problem, Order]:
    """The order that supplies most, and the problem under its groups."""
    best = problem, solve(problem)
    if not (problem.rules.plan_check and _selectable(problem)):
        return best
    tried: list[Choice] = [{}]
    chosen: Choice = {}
    reasons: dict[str, str] = {}
    while not best[1].failure:
        before = chosen
        for more, why in _choices(best[0], best[1].outcome):
            if (choice := before | more) in tried or len(tried) > _MOST_SEARCHES:
                continue
            tried.append(choice)
            order = solve(other := problem.with_groups(choice))
            if order.failure:
                return best[0], replace(
                    _told(problem, *best, chosen, reasons), failure=order.failure
                )
            gain_kw = order.outcome.weighted_kw - best[1].outcome.weighted_kw
            if order.outcome.safe and gain_kw > _GAIN_KW:
                best, chosen, reasons = (other, order), choice, reasons | dict.fromkeys(more, why)
        if chosen is before:
            break
    return best[0], _told(problem, *best, chosen, reasons)


def group_changes(
    problem: Problem, groups: Choice, reasons: Mapping[str, str]
) -> tuple[GroupChange, ...]:
    """From those in force to `groups`, once the faults are isolated."""
    in_force = problem.coverage.groups if problem.coverage else {}
    changes = (
        GroupChange(
            name,
            group,
            in_force[problem.circuit.branch_index[name]],
            len(problem.prelude) + 1,
            reasons[name],
        )
        for name, group in groups.items()
    )
    return tuple(each for each in changes if each.group != each.was)


def normal_groups(problem: Problem) -> Choice:
    """Those of the devices that are in another."""
    if not (coverage := problem.coverage):
        return {}
    return {
        problem.circuit.branch_ids[branch]: device.normal_group
        for branch, device in coverage.devices.items()
        if coverage.groups[branch] != device.normal_group
    }


def _told(
    problem: Problem, regrouped: Problem, order: Order, chosen: Choice, why: Mapping[str, str]
) -> Order:
    reasons = {name: f"Otherwise {lack}." for name, lack in why.items()}
    open_question = order.proof and any(True for _ in dark_areas(regrouped, order.outcome))
    notes = (*order.notes, _PROOF) if open_question else order.notes
    return replace(order, groups=group_changes(problem, chosen, reasons), notes=notes)


def _selectable(problem: Problem) -> dict[int, list[int]]:
    """By branch: the groups that it could be put in."""
    if not (coverage := problem.coverage):
        return {}
    usable = problem.circuit.has_rtu & ~problem.circuit.locked
    return {
        branch: [group for group in device.groups if group != coverage.groups[branch]]
        for branch, device in coverage.devices.items()
        if len(device.groups) > 1
        and usable[branch]
        and branch not in problem.situation.fixed_groups
    }


def _choices(problem: Problem, outcome: Outcome) -> Iterator[tuple[Choice, str]]:
    """Each with the lack that it mends."""
    assert problem.coverage
    for area in dark_areas(problem, outcome):
        for _, _, trial in least_pickups(problem, outcome, area):
            if lack := problem.coverage.lack(trial.closed, trial.flow):
                yield from ((choice, lack.why) for choice in _mending(problem, trial, {}, lack))


def _mending(problem: Problem, trial: Outcome, choice: Choice, lack: Lack) -> Iterator[Choice]:
    """With more than `choice`, which leaves `lack`."""
    selectable = _selectable(problem)
    for branch in problem.tree(trial.closed).path(lack.bus):
        if (name := problem.circuit.branch_ids[branch]) in choice:
            continue
        for group in selectable.get(branch, ()):
            other = problem.with_groups(more := choice | {name: group})
            assert other.coverage
            left = other.coverage.lack(trial.closed, trial.flow)
            # The start must be protected too, as the groups are changed first.
            if left == lack or other.unprotected(problem.start, problem.start_flow):
                continue
            if not left:
                yield more
            elif len(more) < _MOST_CHANGES_FOR_A_PICKUP:
                yield from _mending(problem, trial, more, left)
