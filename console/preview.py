"""What a switching step would do, as far as SCADA and the estimate can tell."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..controller.core import Controller
from ..controller.location.indicators import FaultLocator
from ..controller.old_violations import limits_after
from ..controller.restoration.check import out_of_phase
from ..controller.restoration.plans import Step
from ..grid.arrays import Mask
from ..grid.faults import Site
from ..grid.flow.solving import Flow, solve
from ..grid.words import buses_named, counted
from ..scada.protocol.rules import Rules


class Effect(NamedTuple):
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
    for step in steps:
        branch, closing = circuit.branch_index[step.branch], step.action == "close"
        fed_before, no_change = _fed(faults, closed, before), closed[branch] == closing
        closed[branch] = closing
        after = solve(circuit, closed, load_kva, picture.source_pu)
        effects = [Effect("warn", f"It is {'closed' if closing else 'open'} already.")] * bool(
            no_change
        )
        for site in sorted(_fed(faults, closed, after) - fed_before)[:1]:
            what = "a fault that a crew has found" if site in picture.found else "a suspected fault"
            effects.append(Effect("bad", f"It would energise {what}, at {site.label(circuit)}."))
        if picture.tagged[branch]:
            effects.append(Effect("bad", "It carries a tag, and would be refused."))
        if not closing and before.i_a[branch] and not circuit.load_break[branch]:
            effects.append(Effect("bad", "It is a no-load switch, and carries current."))
        if closing and (why := out_of_phase(before, branch, rules)):
            effects.append(Effect("bad", f"It must not parallel: {why}."))
        if before.radial != after.radial:
            loop = "It closes a loop. Open that within five minutes."
            effects.append(
                Effect("good", "It opens the loop.") if after.radial else Effect("warn", loop)
            )
        if violation := limits.violation(after):
            effects.append(Effect("bad", f"Beyond limits: {violation}."))
        effects += _supply(before, after)
        yield effects or [Effect("quiet", "Nobody gains or loses supply.")]
        before = after


def _fed(faults: list[Site], closed: Mask, flow: Flow) -> set[Site]:
    return {site for site in faults if flow.live[site.buses(flow.circuit, closed)].any()}


def _supply(before: Flow, after: Flow) -> Iterator[Effect]:
    circuit = after.circuit
    for tone, verb, buses in (
        ("good", "Supplies", after.live & ~before.live),
        ("bad", "Cuts off", before.live & ~after.live),
    ):
        if buses.any():
            who = counted(int(circuit.customers[buses].sum()), "customer")
            yield Effect(tone, f"{verb} {who} at {buses_named(circuit.name_buses(buses))}.")
