"""What a switching step would do, as far as SCADA and the estimate can tell."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...controller.core import Controller
from ...controller.location.indicators import FaultLocator
from ...controller.old_violations import limits_after
from ...controller.restoration.hazards import Hazard, Move, hazards
from ...controller.restoration.plans import Step
from ...grid.arrays import Mask
from ...grid.faults import Site
from ...grid.flow.solving import Flow, solve
from ...grid.words import buses_named, counted
from ...scada.protocol.rules import Rules

_LEAD_INS = {"phase": "it must not parallel: ", "limits": "beyond limits: "}


class Effect(NamedTuple):
    """One line of a step's preview."""

    tone: str
    """One of bad, warn, good and quiet."""
    text: str


def preview(
    watcher: Controller, rules: Rules, t_s: float, steps: Iterable[Step], hints: bool
) -> Iterator[list[Effect]]:
    """For each step, after those before it. Only `hints` reads the indicators for the trainee."""
    picture, observer, circuit = watcher.picture, watcher.observer, watcher.picture.circuit
    load_kva = observer.loads.now(t_s).centre_kva * observer.cold(t_s)
    locator = FaultLocator(picture)
    locator.accept(locator.diagnoses() if hints else [])
    faults, closed = sorted(locator.faults()), picture.closed.copy()
    before = solve(circuit, closed, load_kva, picture.source_pu)
    limits = limits_after(rules, before)

    def known(move: Move) -> Iterator[Hazard]:
        positions_before = move.closed.copy()
        positions_before[move.branch] = move.was_closed
        fed = _fed(faults, move.closed, move.after) - _fed(faults, positions_before, move.before)
        for site in sorted(fed)[:1]:
            what = "a fault that a crew has found" if site in picture.found else "a suspected fault"
            yield Hazard("fault", f"it would energise {what}, at {site.label(circuit)}")
        if picture.tagged[move.branch]:
            yield Hazard("barred", "it carries a tag, and would be refused")

    for step in steps:
        branch = circuit.branch_index[step.branch]
        was_closed, closed[branch] = bool(closed[branch]), step.action == "close"
        after = solve(circuit, closed, load_kva, picture.source_pu)
        found = hazards(Move(branch, was_closed, closed, before, after), known, rules, limits)
        effects = [*map(_warning, found), *_loop(before, after), *_supply(before, after)]
        yield effects or [Effect("quiet", "Nobody gains or loses supply.")]
        before = after


def _warning(hazard: Hazard) -> Effect:
    text = _LEAD_INS.get(hazard.kind, "") + hazard.why
    return Effect("warn" if hazard.kind == "needless" else "bad", f"{text[0].upper()}{text[1:]}.")


def _fed(faults: list[Site], closed: Mask, flow: Flow) -> set[Site]:
    return {site for site in faults if flow.live[site.buses(flow.circuit, closed)].any()}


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
