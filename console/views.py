"""The parts of a page, by role. Only the instructor's draw on the truth."""

from itertools import islice
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..grid.topology import normally_live
from ..sim.events import Switched, Violation
from ..study.assessing.safety import unsafe_acts
from ..study.pages.drawing import Badges, marks, on_branches
from ..study.pages.html import clock_from
from ..study.running.timeline import narrate
from .control_room.room import Room
from .control_room.view import Focus, panel_values
from .drill import Drill
from .playing.attempt import Attempt
from .playing.copies import Copy
from .templates import panels, render

_SHARED_PANELS = ("status", "study", "alarms", "crews", "feeders")
_OPERATOR_PANELS = ("briefing", "selection", "advice", "permits", "order", "calls")
_INSTRUCTOR_PANELS = ("controls", "target", "approval", "story")
_STORY_LINES = 80
_judged: WeakKeyDictionary[Attempt, tuple[int, int]] = WeakKeyDictionary()


class Standing(NamedTuple):
    """One row of the instructor's overview."""

    trainee: str
    status: str
    clock: str
    customers_out: int
    unsafe_acts: int
    awaits_approval: bool
    verdict: str


def clock(room: Room) -> dict[str, Any]:
    t_s = int(room.t_s)
    return {"clock": clock_from(room.desk.birth.start)(t_s), "now": t_s}


def operator_parts(room: Room, focus: Focus, who: str, debrief_is_open: bool) -> dict[str, Any]:
    """Each panel's HTML and the diagram's marks, by the id of its element."""
    with room.lock:
        values = panel_values(room, focus) | {"who": who, "debrief_is_open": debrief_is_open}
        shown = panels("panels.html", _SHARED_PANELS + _OPERATOR_PANELS, values)
        return shown | {"scada": values["marks"]}


def instructor_parts(drill: Drill, copy: Copy, focus: Focus, alone: bool) -> dict[str, Any]:
    with copy.lock:
        attempt = copy.attempt
        with attempt.field_lock:
            plant = attempt.play.simulation.world.plant
            truth = marks(plant.circuit, plant.closed, plant.flow.live, _true_badges(attempt))
        told = (
            (event.t_s, narrate(event, attempt.header.network, attempt.header.start))
            for event in attempt.events[::-1]
        )
        values = panel_values(copy, focus)
        values |= {
            "seen_out": values["customers_out"],
            "customers_out": _customers_out(attempt),
            "debrief_is_open": False,
            "drill": drill,
            "number": drill.copies.index(copy) + 1,
            "alone": alone,
            "lines": list(islice((line for line in told if line[1]), _STORY_LINES)),
        }
        return (
            panels("panels.html", _SHARED_PANELS, values)
            | panels("instructor.html", _INSTRUCTOR_PANELS, values)
            | {"scada": values["marks"], "truth": truth}
        )


def overview(drill: Drill, watched: Copy, alone: bool) -> dict[str, str]:
    standings, number = list(map(_standing, drill.copies)), drill.copies.index(watched) + 1
    values = {"standings": standings, "number": number, "alone": alone}
    return panels("instructor.html", ("overview",), values)


def sheet_page(room: Room, sheet_id: str | None) -> str:
    with room.lock:
        sheets, birth = room.desk.sheets, room.desk.birth
        sheet = sheets.open if sheet_id is None else sheets.find(sheet_id)
        return render(
            "sheet.html", room=room, sheet=sheet, birth=birth, clock=clock_from(birth.start)
        )


def _standing(copy: Copy) -> Standing:
    with copy.lock:
        sheet, assessment = copy.desk.sheets.open, copy.assessment
        score = "" if assessment is None or assessment.score is None else f", {assessment.score}"
        return Standing(
            trainee=copy.trainee,
            status=copy.status,
            clock=clock(copy)["clock"][:5],
            customers_out=_customers_out(copy.attempt),
            unsafe_acts=_unsafe_acts(copy.attempt),
            awaits_approval=bool(copy.desk.approved_sheets) and sheet.awaits_approval,
            verdict=f"{assessment.verdict}{score}" if assessment else "",
        )


def _unsafe_acts(attempt: Attempt) -> int:
    events = attempt.events[:]
    suspects = sum(
        type(each) is Violation or (type(each) is Switched and each.onto_fault) for each in events
    )
    # The overview asks twice a second, and the answer changes only with those.
    if suspects != _judged.get(attempt, (0, 0))[0]:
        _judged[attempt] = suspects, len(unsafe_acts(attempt.header.network.circuit, events))
    return _judged.get(attempt, (0, 0))[1]


def _customers_out(attempt: Attempt) -> int:
    with attempt.field_lock:
        plant = attempt.play.simulation.world.plant
        return int(plant.phases.customers_out[normally_live(plant.circuit)].sum())


def _true_badges(attempt: Attempt) -> Badges:
    plant = attempt.play.simulation.world.plant
    scenario = attempt.scenario.with_troubles(attempt.troubles)
    spells = *scenario.script.stuck_switches, *scenario.script.rtu_outages
    cut_off = [each.branch for each in spells if each.branch and each.holds_at(attempt.t_s)]
    return {
        "fault": plant.faults,
        "tag": [*plant.tags, *on_branches(plant.tagged_switches)],
        "work": plant.permitted,
        "tripped": on_branches(plant.tripped),
        "overload": on_branches(np.flatnonzero(plant.flow.loading > 1)),
        "stale": on_branches(map(scenario.network.branch_index, cut_off)),
    }
