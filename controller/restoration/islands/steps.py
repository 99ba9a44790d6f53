"""The steps that end, shrink, start and grow islands, around those of the grid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....grid.arrays import Mask
from ....grid.topology import Tree
from ....grid.words import buses_named
from ..plans import CheckedStep, Outcome, SourceStep, Step
from .judging import Islanding
from .meeting import Standing

Operation = Step | SourceStep


def at_present(islanding: Islanding) -> Standing:
    problem, closed = islanding.problem, islanding.problem.situation.closed
    return Standing(problem.circuit, closed, problem.source_pu, islanding.outlook.running)


def around_running_sources(islanding: Islanding, steps: Sequence[CheckedStep]) -> list[Operation]:
    """The grid's `steps`, with each source stopped just before the first that it would hinder."""
    standing, operations = at_present(islanding), list[Operation]()

    def stop(index: int, why: str) -> Standing:
        if not islanding.outlook.stores[index].obeys:
            return standing
        operations.append(SourceStep("stop", islanding.circuit.forming[index].id, why))
        return standing.after(operations[-1])

    for index in sorted(standing.running):
        if (islanding.held[index] & islanding.forbidden).any():
            standing = stop(index, "A part of its island must be dead.")
        elif standing.meets_another(index):
            standing = stop(index, "It may be joined to another source.")
    for step in steps:
        hindered, sequence = dict(_in_the_way(islanding, standing, step)), [step]
        for index, why in hindered.items():
            if len(hindered) == 1 and (
                detour := _by_synchronising(islanding, standing, index, step)
            ):
                sequence = detour
            else:
                standing = stop(index, why)
        for each in sequence:
            names = [islanding.circuit.forming[at].id for at in standing.synchronised(each)]
            remark = "".join(f" {name} synchronises, and hands over." for name in names)
            later = standing.after(each)
            shrunk = [at for at in later.running if (standing.island(at) & ~later.island(at)).any()]
            if shrunk and each is step:
                remark += (
                    f" It cuts load off the island of {islanding.circuit.forming[shrunk[0]].id}."
                )
            operations.append(replace(each, reason=each.reason + remark))
            standing = later
    return operations


def _by_synchronising(
    islanding: Islanding, standing: Standing, index: int, step: CheckedStep
) -> list[CheckedStep] | None:
    """Draw back to a switch at which it can synchronise, so that its own bus keeps its supply."""
    circuit, later = islanding.circuit, standing.after(step)
    tree, usable = (
        islanding.tree(index, standing.closed),
        islanding.problem.movable & circuit.load_break,
    )
    ends = [end for end in circuit.ends(circuit.branch_index[step.branch]) if tree.reached[end]]
    grid = Tree(circuit, later.closed, circuit.sources[standing.source_pu > 0].tolist()).reached
    if not (islanding.outlook.stores[index].settled and len(ends) == 1 and grid[ends[0]]):
        return None
    for branch in tree.path(ends[0]):
        name, source = circuit.branch_ids[branch], circuit.forming[index]
        if name in source.synchronising_switches and usable[branch] and not len(tree.spares):
            why = f"Draws the island of {source.id} back to where it can synchronise."
            return [
                replace(
                    step, action="open", branch=name, reason=why, picked_up_kw=0, at_rest=False
                ),
                replace(step, reason="Brings the grid up to the island.", at_rest=False),
                replace(step, branch=name, reason="Takes over the island.", picked_up_kw=0),
            ]
    return None


def _in_the_way(islanding: Islanding, standing: Standing, step: Step) -> Iterator[tuple[int, str]]:
    circuit, later, stores = islanding.circuit, standing.after(step), islanding.outlook.stores
    branch, in_step = circuit.branch_index[step.branch], standing.synchronised(step)
    for index in sorted(standing.running):
        island = standing.island(index)
        if not island[list(circuit.ends(branch))].any():
            continue
        if index not in later.running and not (index in in_step and stores[index].settled):
            yield index, f"Makes its island dead, as it cannot synchronise at {step.branch}."
        elif index in later.running and (later.island(index) & ~island).any():
            yield index, f"Closing {step.branch} would add to its island."
        elif step.action == "open" and not circuit.load_break[branch]:
            yield index, f"{step.branch} cannot break load."


def towards_islands(islanding: Islanding, standing: Standing, end: Outcome) -> list[Operation]:
    """From the grid's end state, in which all that lies between dark buses is as at the start.

    A switch is opened no sooner than it must be, so that the foremost load waits least.
    """
    circuit, operations = islanding.circuit, list[Operation]()
    islands = sorted(end.islands, key=lambda each: -each.weighted_kw)
    stages = {
        (at := circuit.forming_index[each.source]): islanding.stages(at, end.closed)
        for each in islands
    }
    to_open = standing.closed & ~end.closed
    to_open[[each.switch for own in stages.values() for each in own if each.switch >= 0]] = True

    def take(step: Operation) -> None:
        nonlocal standing
        operations.append(step)
        standing = standing.after(step)

    def mark_off(buses: Mask) -> None:
        for branch in np.flatnonzero(to_open & standing.closed & circuit.touching(buses)).tolist():
            take(_opening(islanding, standing, branch, stays_open=not end.closed[branch]))
            to_open[branch] = False

    for index in sorted(standing.running - stages.keys() - islanding.left_alone):
        take(SourceStep("stop", circuit.forming[index].id, _why_stopped(islanding, index)))
    for index in sorted(standing.running & stages.keys()):
        mark_off(islanding.tree(index, standing.closed & end.closed).reached)
    for index in [each for each in stages if each not in standing.running]:
        mark_off(first := stages[index][0].buses)
        take(
            SourceStep(
                "start",
                circuit.forming[index].id,
                f"Forms an island at {_named(islanding, first)}.",
            )
        )
    for stage in (each for own in stages.values() for each in own if each.switch >= 0):
        to_open[stage.switch] = False
        mark_off(stage.buses)
        reason = f"Adds {_named(islanding, stage.buses)} to the island."
        take(Step("close", circuit.branch_ids[stage.switch], reason))
    for branch in np.flatnonzero(standing.closed != end.closed).tolist():
        take(
            Step(
                "close" if end.closed[branch] else "open",
                circuit.branch_ids[branch],
                "Completes the plan.",
            )
        )
    return operations


def _why_stopped(islanding: Islanding, index: int) -> str:
    objection = islanding.judge(index, islanding.problem.start).objection
    return (
        f"It cannot go on: {objection}." if objection else "Its buses are better served otherwise."
    )


def _opening(islanding: Islanding, standing: Standing, branch: int, stays_open: bool) -> Step:
    reason = "Marks off an island." if stays_open else "Keeps the steps of load small."
    step = Step("open", islanding.circuit.branch_ids[branch], reason)
    for index in standing.running:
        if (lost := standing.island(index) & ~standing.after(step).island(index)).any():
            name = islanding.circuit.forming[index].id
            return replace(
                step, reason=f"Sheds {_named(islanding, lost)} from the island of {name}."
            )
    return step


def _named(islanding: Islanding, buses: Mask) -> str:
    return buses_named(islanding.circuit.name_buses(buses))
