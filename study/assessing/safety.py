"""Unsafe acts, and what would have been right."""

from collections.abc import Iterator, Sequence

from ...grid.circuit import Circuit
from ...grid.faults import Site, isolate
from ...grid.topology import island
from ...grid.words import listed
from ...sim import events
from ...sim.events import Event, Switched
from ..running.true_state import TrueState
from .rules import Finding, of_move


def unsafe_acts(circuit: Circuit, story: Sequence[Event]) -> list[Finding]:
    return [*_closings_onto_trouble(circuit, story), *_other_violations(story)]


def _closings_onto_trouble(circuit: Circuit, story: Sequence[Event]) -> Iterator[Finding]:
    """Nobody is blamed for a fault that had given no sign."""
    state, endangers = TrueState(circuit), False
    for event in story:
        state.follow(event)
        if isinstance(event, events.Violation):
            # It is recorded just before the move that causes it.
            endangers = event.kind == "energised_tag"
        elif isinstance(event, Switched) and (endangers or event.onto_fault):
            work = [state.site_of(job) for job in state.jobs.values() if job.status != "requested"]
            fed = state.fed({*(state.faults - state.revealed), *work})
            where, instead = (
                listed([at.label(circuit) for at in fed]),
                _keep_dead(state, event, fed),
            )
            if endangers:
                yield of_move(event, "energised_tag", f"energised the crew at {where}.", instead)
            elif fed:
                yield of_move(event, "onto_fault", f"fed the fault at {where}.", instead)
            endangers = False
        elif isinstance(event, events.SourceChanged) and event.state == "forming":
            yield from _back_feed(state, event, endangers)
            endangers = False


def _back_feed(state: TrueState, start: events.SourceChanged, endangers: bool) -> Iterator[Finding]:
    circuit, by = state.circuit, start.by or ""
    work = [state.site_of(job) for job in state.jobs.values() if job.status != "requested"]
    own = island(
        circuit, state.closed, circuit.forming_bus.item(circuit.forming_index[start.source])
    )
    sites = sorted({*(state.faults - state.hidden), *work})
    where = listed(
        [at.label(circuit) for at in sites if own[at.buses(circuit, state.closed)].any()]
    )
    instead = f"First open the switches between {start.source} and that place."
    if endangers:
        text = f"Starting {start.source} energised the crew at {where}."
        yield Finding(start.t_s, "energised_tag", by, text, instead)
    elif where:
        text = f"Starting {start.source} fed the fault at {where}."
        yield Finding(start.t_s, "onto_fault", by, text, instead)


def _keep_dead(state: TrueState, closing: Switched, sites: list[Site]) -> str:
    circuit = state.circuit
    points = circuit.name_branches(
        isolate(circuit, state.closed, sites, state.stuck).boundary & state.closed
    )
    if closing.branch in points or not points:
        return f"Leave {closing.branch} open until the crew has finished there."
    return f"First open {listed(points)}, to isolate that place."


def _other_violations(story: Sequence[Event]) -> Iterator[Finding]:
    moves = [event for event in story if isinstance(event, Switched)]
    for event in (each for each in story if isinstance(each, events.Violation)):
        t_s, kind, by, named = event.t_s, event.kind, event.by or "", listed(event.branches)
        culprits = [move for move in moves if move.t_s <= t_s and move.branch in event.branches]
        if kind == "permit_on_live":
            text = "A permit was issued for a place that was live."
            yield Finding(t_s, kind, by, text, "Open and tag each point of isolation first.")
        elif kind == "permit_without_tags":
            text = f"A permit was issued with no tag on {named}."
            yield Finding(t_s, kind, by, text, f"Hang a tag on {named} first.")
        elif kind == "broke_load" and culprits:
            instead = "Open a breaker or a load-break switch above it first."
            yield of_move(culprits[-1], kind, "broke load with a no-load switch.", instead)
        elif kind == "out_of_step":
            instead = "Stop the island's source first, or close where it can synchronise."
            text = f"Two live systems were joined at {named}, out of step."
            yield Finding(t_s, kind, culprits[-1].by or "a crew" if culprits else by, text, instead)
        elif kind == "standing_loop" and culprits:
            instead = f"Straight after the transfer, open one of {named}."
            yield of_move(culprits[-1], kind, "left a loop standing for five minutes.", instead)
