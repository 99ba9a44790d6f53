"""The plan check's part for islands: every step is played once more, with the sources that run."""

from collections.abc import Mapping, Sequence

from ....grid.flow.solving import Flow
from ..check import UnsafePlanError, check
from ..plans import CheckedStep, Order, Outcome, SourceStep, Step
from ..problem import Problem
from ..sequencing import sequence
from .judging import Islanding
from .meeting import Standing
from .reach import blind_devices
from .steps import Operation, around_running_sources, at_present, towards_islands

Checked = tuple[tuple[CheckedStep, ...], tuple[SourceStep, ...]]


def order_with_islands(islanding: Islanding, end: Outcome, reasons: Mapping[str, str]) -> Order:
    """The grid's steps come first, as they bring back more, and for good."""
    problem: Problem = islanding.problem
    of_grid = check(problem, sequence(problem, problem.without_dark_moves(end.closed), reasons))
    operations, standing = around_running_sources(islanding, of_grid.steps), at_present(islanding)
    for each in operations:
        standing = standing.after(each)
    steps, sources = _check(islanding, operations + towards_islands(islanding, standing, end))
    notes = tuple(_described(islanding, row, end) for row in range(len(end.islands)))
    return Order(steps, end, notes, sources=sources)


def clear_of_islands(islanding: Islanding, steps: Sequence[CheckedStep]) -> Checked:
    """Steps that were planned for the grid alone, and what the running sources must do for them."""
    return _check(islanding, around_running_sources(islanding, steps))


def _check(islanding: Islanding, operations: Sequence[Operation]) -> Checked:
    steps: list[CheckedStep] = []
    sources: list[SourceStep] = []
    standing = at_present(islanding)
    for each in operations:
        before, standing = standing, standing.after(each)
        if why := _first_hazard(islanding, before, each):
            raise UnsafePlanError(f"{each.action} {each.target}: {why}")
        if isinstance(each, CheckedStep):
            steps.append(each)
            continue
        was, flow = _flow(islanding, before), _flow(islanding, standing)
        gain_kw = islanding.problem.supplied_kw(flow) - islanding.problem.supplied_kw(was)
        figures = gain_kw, flow.v_min_pu, float(flow.loading.max())
        if isinstance(each, Step):
            steps.append(
                CheckedStep(each.action, each.branch, each.reason, *figures, at_rest=gain_kw > 0)
            )
        else:
            sources.append(
                SourceStep(each.action, each.source, each.reason, len(steps) + 1, *figures)
            )
    return tuple(steps), tuple(sources)


def _first_hazard(islanding: Islanding, before: Standing, step: Operation) -> str | None:
    """The ratings and limits at each stage of an island have been judged with the island itself."""
    for _, hazard in before.hazards(step, islanding.outlook.step_kw):
        return hazard.why
    after = before.after(step)
    for index in after.running:
        gained = after.island(index) & ~(before.island(index) & (index in before.running))
        if (gained & islanding.forbidden).any():
            return "it would energise a fault, or a place where people work"
    return None


def _flow(islanding: Islanding, standing: Standing) -> Flow:
    alone = [index for index in standing.running if not standing.meets_another(index)]
    return islanding.flow(standing.closed, alone)


def _described(islanding: Islanding, row: int, end: Outcome) -> str:
    island, network = end.islands[row], islanding.problem.network
    if not network.protection_settings:
        return str(island)
    index, buses = network.forming_index(island.source), islanding.buses_of([island])
    return f"{island} {blind_devices(network, index, buses, end.closed)}"
