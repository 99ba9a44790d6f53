"""What a switching step would do, as far as SCADA and the estimate can tell."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...controller.location.indicators import FaultLocator
from ...controller.old_violations import limits_after
from ...controller.restoration.hazards import Hazard, Move, hazards
from ...controller.restoration.plans import SourceStep, Step
from ...controller.restoration.protection import HAIR, Protection, protection_of
from ...grid.arrays import Mask
from ...grid.faults import Site
from ...grid.flow.solving import Flow, solve
from ...grid.protection.coverage import Coverage
from ...grid.protection.devices import devices_of
from ...grid.topology import normally_live
from ...grid.words import buses_named, counted
from ..actions import StepAction
from .desk import Desk
from .island_preview import IslandPreview

_LEAD_INS = {
    "phase": "it must not parallel: ",
    "limits": "beyond limits: ",
    "protection": "not protected: ",
}


class Effect(NamedTuple):
    """One line of a step's preview."""

    tone: str
    """One of bad, warn, good and quiet."""
    text: str


class Preview(NamedTuple):
    """What one step does, and the grid after it."""

    effects: list[Effect]
    closed: Mask
    live: Mask
    tagged: Mask
    running: frozenset[int]
    """The forming sources."""


def preview(desk: Desk, t_s: float, steps: Iterable[tuple[StepAction, str]]) -> Iterator[Preview]:
    """For each step, after those before it. Only with hints are the indicators read."""
    picture, observer, circuit = desk.picture, desk.watcher.observer, desk.picture.circuit
    load_kva = observer.loads.now(t_s).centre_kva * observer.cold(t_s)
    locator = FaultLocator(picture)
    locator.accept(locator.diagnoses() if desk.hints else [])
    faults, work = locator.faults(), {*desk.tagged_sites, *desk.board.permitted_sites()}
    closed, tagged, rules = picture.closed, picture.tagged, desk.birth.rules
    islands = IslandPreview(desk, load_kva)
    before = islands.flow()
    limits, protection = limits_after(rules, before), protection_of(desk.birth.network, rules)
    coverage = protection and _coverage(desk, t_s, protection, picture.groups)
    coverage = coverage and coverage.tolerating(closed, before, HAIR)

    def known(move: Move) -> Iterator[Hazard]:
        for site in _energised(work, move):
            yield Hazard("fault", f"it would energise a crew at work, at {site.label(circuit)}")
        for site in _energised(faults - work, move)[:1]:
            what = "a fault that a crew has found" if site in picture.found else "a suspected fault"
            yield Hazard("fault", f"it would energise {what}, at {site.label(circuit)}")
        if move.branch >= 0 and tagged[move.branch]:
            yield Hazard("barred", "it carries a tag, and would be refused")
        if move.branch >= 0 and circuit.locked[move.branch]:
            yield Hazard("barred", "it is locked out")
        if (move.after.live & ~move.before.live & ~normally_live(circuit)).any():
            yield Hazard("barred", "it would energise a section that is normally dead")

    for action, name in steps:
        branch, closed, tagged = circuit.branch_index.get(name, -1), closed.copy(), tagged.copy()
        if action == "start" or action == "stop":
            of_islands, after = islands.take(SourceStep(action, name, "")), islands.flow()
            effects = [*map(_warning, known(Move(-1, False, closed, before, after)))]
            effects += map(_warning, of_islands.hazards)
            effects += [*_told(of_islands.remarks), *_supply(before, after)]
            effects, before = effects or [Effect("quiet", "Nobody gains or loses supply.")], after
        elif action == "hang_tag" or action == "remove_tag":
            tagged[branch] = action == "hang_tag"
            misplaced = tagged[branch] and closed[branch]
            effects = [Effect("warn", "It would be tagged while closed.")] if misplaced else []
        else:
            was_closed, closed[branch] = bool(closed[branch]), action == "close"
            of_islands, after = islands.take(Step(action, name, "")), islands.flow()
            move = Move(branch, was_closed, closed, before, after)
            # An island's angle is its own, whatever a power flow takes it to be.
            own = hazards(move, known, rules, limits, coverage)
            own = [each for each in own if not (of_islands.meets and each.kind == "phase")]
            effects = [*map(_warning, (*of_islands.hazards, *own)), *_told(of_islands.remarks)]
            if protection and coverage:
                effects += _coordination(protection, coverage, move)
            effects += [*_loop(before, after), *_supply(before, after)]
            effects, before = effects or [Effect("quiet", "Nobody gains or loses supply.")], after
        yield Preview(effects, closed, before.live, tagged, islands.standing.running)


def group_previews(desk: Desk, t_s: float, branch: int) -> dict[int, list[Effect]]:
    """By setting group, if the device has a choice: what the present state would lack under it."""
    picture, network, observer = desk.picture, desk.birth.network, desk.watcher.observer
    device, protection = devices_of(network).get(branch), protection_of(network, desk.birth.rules)
    if not (protection and device and len(device.groups) > 1 and picture.circuit.has_rtu[branch]):
        return {}
    load_kva = observer.loads.now(t_s).centre_kva * observer.cold(t_s)
    flow, previews = solve(picture.circuit, picture.closed, load_kva, picture.source_pu), {}
    for group in device.groups:
        coverage = _coverage(desk, t_s, protection, picture.groups | {branch: group})
        lack = coverage.lack(picture.closed, flow)
        previews[group] = [_warning(Hazard("protection", lack.why))] if lack else []
    return previews


def _coverage(desk: Desk, t_s: float, protection: Protection, groups: dict[int, int]) -> Coverage:
    circuit, usual_kva = desk.picture.circuit, desk.watcher.observer.loads.now(t_s).centre_kva
    return protection.coverage(groups, solve(circuit, circuit.normally_closed, usual_kva))


def _coordination(protection: Protection, coverage: Coverage, move: Move) -> list[Effect]:
    """What the move itself loses, and whether it supplies buses that cannot be judged."""
    was_closed = move.closed.copy()
    was_closed[move.branch] = move.was_closed
    states = (coverage, was_closed, move.before), (coverage, move.closed, move.after)
    old, new = (protection.lost_grading(*each) for each in states)
    effects = [Effect("warn", f"Coordination is lost: {each}.") for each in new if each not in old]
    if (move.after.live & ~move.before.live).any():
        old, new = (protection.unchecked(*each) for each in states)
        effects += [Effect("quiet", each) for each in new if each not in old]
    return effects


def _told(remarks: Iterable[str]) -> list[Effect]:
    return [Effect("quiet", each) for each in remarks]


def _warning(hazard: Hazard) -> Effect:
    text = _LEAD_INS.get(hazard.kind, "") + hazard.why
    return Effect("warn" if hazard.kind == "needless" else "bad", f"{text[0].upper()}{text[1:]}.")


def _energised(sites: Iterable[Site], move: Move) -> list[Site]:
    circuit, positions_before = move.before.circuit, move.closed.copy()
    if move.branch >= 0:
        positions_before[move.branch] = move.was_closed
    return [
        site
        for site in sorted(sites)
        if move.after.live[site.buses(circuit, move.closed)].any()
        and not move.before.live[site.buses(circuit, positions_before)].any()
    ]


def _loop(before: Flow, after: Flow) -> Iterator[Effect]:
    if after.radial and not before.radial:
        yield Effect("good", "It opens the loop.")
    elif before.radial and not after.radial:
        yield Effect("warn", "It closes a loop. Open that within five minutes.")


def _supply(before: Flow, after: Flow) -> Iterator[Effect]:
    circuit = after.circuit
    for tone, verb, buses in (
        ("good", "Supplies", after.live & ~before.live),
        ("bad", "Cuts off", before.live & ~after.live),
    ):
        if buses.any():
            who = counted(int(circuit.customers[buses].sum()), "customer")
            yield Effect(tone, f"{verb} {who} at {buses_named(circuit.name_buses(buses))}.")
