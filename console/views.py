"""The parts of a page, by role. Only the instructor's draw on the truth."""

from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..grid.faults import Site
from ..study.pages.drawing import Badges, marks, on_branches
from ..study.pages.html import templates
from ..study.running.timeline import narrate
from .attempt import Attempt
from .control_room.view import panel_values, scada_marks
from .drill import Drill

Role = Literal["operator", "instructor"]
PAGES = Path(__file__).parent / "pages"
_OPERATOR_PANELS = (
    "status",
    "briefing",
    "selection",
    "advice",
    "order",
    "alarms",
    "calls",
    "crews",
    "feeders",
)
_INSTRUCTOR_PANELS = ("status", "controls", "target", "story", "alarms", "crews", "feeders")
_STORY_LINES = 80


def page(drill: Drill, role: Role) -> str:
    template = templates(PAGES).get_template("room.html")
    return template.render(role=role, name=drill.scenario.name, drawing=drill.drawing)


def clock(drill: Drill, t_s: float) -> str:
    return f"{drill.scenario.script.start + timedelta(seconds=t_s):%H:%M:%S}"


def parts(drill: Drill, role: Role, selected: Site | None) -> dict[str, Any]:
    """Each panel's HTML and each diagram's marks, by the id of its element."""
    with drill.lock:
        attempt = drill.attempt
        values = panel_values(attempt.desk, attempt.t_s, selected, attempt.hints) | {
            "clock": lambda t_s: clock(drill, t_s),
            "pace": {
                "speed": drill.speed,
                "paused": drill.paused,
                "begun": drill.begun,
                "ended": attempt.ended,
                "tries": drill.tries,
            },
            "hints": attempt.hints,
            "briefing_text": drill.scenario.script.briefing,
        }
        found: dict[str, Any] = {"scada": scada_marks(attempt.desk)}
        if role == "instructor":
            plant = attempt.world.plant
            found["truth"] = marks(
                plant.circuit, plant.closed, plant.flow.live, _true_badges(attempt)
            )
            told = (
                (event.t_s, narrate(event, attempt.header.network, attempt.header.start))
                for event in reversed(attempt.events)
            )
            values["lines"] = list(islice((line for line in told if line[1]), _STORY_LINES))
        panels = templates(PAGES).get_template("panels.html").make_module(values)
        names = _INSTRUCTOR_PANELS if role == "instructor" else _OPERATOR_PANELS
        return found | {name: str(getattr(panels, name)()).strip() for name in names}


def _true_badges(attempt: Attempt) -> Badges:
    plant, scenario = attempt.world.plant, attempt.scenario.with_troubles(attempt.troubles)
    spells = *scenario.script.stuck_switches, *scenario.script.rtu_outages
    cut_off = [each.branch for each in spells if each.branch and each.holds_at(attempt.t_s)]
    return {
        "fault": plant.faults,
        "tag": [*plant.tags, *on_branches(plant.tagged_switches)],
        "tripped": on_branches(plant.tripped),
        "overload": on_branches(np.flatnonzero(plant.flow.loading > 1)),
        "stale": on_branches(map(scenario.network.branch_index, cut_off)),
    }
