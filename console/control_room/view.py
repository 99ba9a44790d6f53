"""What the operators' page shows, all of it from the desk."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...controller.estimation.fuzzy import Fuzzy
from ...grid.faults import Site
from ...grid.topology import normally_live
from ...study.pages.drawing import Badge, Badges, marks, of_forming_sources, on_branches
from ...study.pages.html import clock_from
from ...study.pages.plots import step_plot
from ..actions import StepAction
from .desk import Desk
from .preview import Preview, group_previews, preview
from .room import Room
from .sheets import site_of
from .sources import source_panels

_MOST_FEEDERS = 40


@dataclass(frozen=True)
class Focus:
    """What one page has turned to."""

    selected: Site | None = None
    studied: str | None = None
    """The id of the step after which the diagram shows the grid."""


class Feeder(NamedTuple):
    """One bar of the page's feeder loadings."""

    site: Site
    current_a: Fuzzy
    ampacity_a: float | None
    band: tuple[float, float, float]
    """The low end, the centre and the high end, in percent of the bar."""


def panel_values(room: Room, focus: Focus) -> dict[str, Any]:
    desk, selected, picture = room.desk, focus.selected, room.desk.picture
    circuit, ahead = picture.circuit, desk.sheets.open.remaining
    steps: list[tuple[StepAction, str]] = [(step.action, step.branch) for step in ahead]
    previews = dict(zip(ahead, preview(desk, room.t_s, steps) if steps else (), strict=True))
    studied = next((step for step in ahead if step.id == focus.studied), None)
    move, move_effects = None, []
    if selected and selected.kind == "branch" and circuit.operable[selected.row]:
        move = "open" if picture.closed[selected.row] else "close"
        move_effects = next(preview(desk, room.t_s, [(move, selected.name(circuit))])).effects
    groups = {}
    if selected and selected.kind == "branch":
        groups = group_previews(desk, room.t_s, selected.row)
    now = Preview([], picture.closed, picture.live(), picture.tagged, picture.sources.forming)
    shown = previews[studied] if studied else now
    return {
        "room": room,
        "desk": desk,
        "circuit": circuit,
        "clock": clock_from(desk.birth.start),
        "state": desk.watcher.observer.state,
        "customers_out": circuit.customers[normally_live(circuit) & ~now.live].sum(),
        "marks": marks(circuit, shown.closed, shown.live, _badges(desk, shown)),
        "loadings": _feeders(desk),
        "selected": selected,
        "move": move,
        "move_effects": move_effects,
        "groups": groups,
        "previews": previews,
        "studied": studied,
        "stale": desk.watch.stale(),
        "sources": source_panels(desk, room.t_s, selected),
        "site_of": partial(site_of, circuit),
        **_trend(desk, selected),
    }


def _trend(desk: Desk, site: Site | None) -> dict[str, Any]:
    if site is None or not (trend := desk.trends.of(site)).t_s:
        return {"trend": None}
    readings, since_s = list(zip(trend.t_s, trend.values, strict=True)), trend.t_s[0]
    limit = [] if trend.limit is None else [(since_s, trend.limit)]
    scale = [1.0 if site.kind == "bus" else 0.0]
    return {"trend": trend, "plot": step_plot([readings, limit], since_s, desk.t_s, scale)}


def _badges(desk: Desk, shown: Preview) -> Badges:
    picture, circuit, board = desk.picture, desk.picture.circuit, desk.board
    unusual = picture.unusual.items()
    branches: dict[Badge, Any] = {
        "flag": [at for at, status in unusual if status.indicator != "clear"],
        "tripped": [at for at, status in unusual if status.tripped and not shown.closed[at]],
        "moving": desk.executions,
        "tag": np.flatnonzero(shown.tagged),
        "stale": np.flatnonzero(desk.watch.stale()),
        "overload": desk.watcher.observer.overloaded,
        "crew": [circuit.branch_index[name] for name in picture.attendance.branches],
    }
    badges: Badges = {badge: on_branches(rows) for badge, rows in branches.items()}
    return {
        **badges,
        **of_forming_sources(circuit, shown.running),
        "crew": [*badges["crew"], *(each.site for each in board.crews.values() if each.is_there)],
        "fault": picture.found,
        "tag": [*badges["tag"], *desk.tagged_sites],
        "call": board.callers,
        "patrol": [area[0] for area in board.patrols],
        "work": [board.site_of(job) for job in board.jobs.values()],
    }


def _feeders(desk: Desk) -> list[Feeder]:
    """The bar ends at 125 % of the ampacity, or else of the largest current."""
    state, circuit, margin = (
        desk.watcher.observer.state,
        desk.picture.circuit,
        desk.birth.rules.margin,
    )
    if state is None:
        return []
    rows, feeders = np.flatnonzero(circuit.meter), []
    loading = state.i_a.m[rows] / circuit.ampacity_a[rows]
    for row in rows[np.argsort(-loading.round(1), kind="stable")][:_MOST_FEEDERS].tolist():
        current, rated = state.i_a.at(row), bool(np.isfinite(circuit.ampacity_a[row]))
        full_a = 1.25 * (circuit.ampacity_a[row] if rated else max(state.i_a.m[rows].max(), 1))
        spread = np.array([-margin, 0, margin]) * np.nan_to_num(current.alpha)
        band = np.clip(100 * (current.m + spread) / full_a, 0, 100).round().tolist()
        feeders.append(
            Feeder(
                Site("branch", row),
                current,
                float(circuit.ampacity_a[row]) if rated else None,
                tuple(band),
            )
        )
    return feeders
