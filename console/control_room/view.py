"""What the operators' page shows, all of it from the desk."""

from typing import Any, NamedTuple

import numpy as np

from ...controller.estimation.fuzzy import Fuzzy
from ...controller.restoration.plans import Step
from ...grid.faults import Site
from ...grid.topology import Tree
from ...study.pages.drawing import Badge, Badges, marks, on_branches
from .desk import Desk
from .preview import Effect, preview

_MOST_FEEDERS = 40


class Feeder(NamedTuple):
    """One bar of the page's feeder loadings."""

    site: Site
    current_a: Fuzzy
    ampacity_a: float | None
    band: tuple[float, float, float]
    """The low end, the centre and the high end, in percent of the bar."""


def scada_marks(desk: Desk) -> dict[str, Any]:
    picture = desk.picture
    return marks(picture.circuit, picture.closed, picture.live(), _badges(desk))


def panel_values(desk: Desk, t_s: float, selected: Site | None, hints: bool) -> dict[str, Any]:
    picture, circuit = desk.picture, desk.picture.circuit

    def effects(steps: list[Step]) -> list[list[Effect]]:
        return list(preview(desk.watcher, desk.birth.rules, t_s, steps, hints)) if steps else []

    move = None
    if selected and selected.kind == "branch" and circuit.operable[selected.row]:
        move = Step("open" if picture.closed[selected.row] else "close", selected.name(circuit), "")
    dark = Tree(circuit, circuit.normally_closed).reached & ~picture.live()
    return {
        "desk": desk,
        "circuit": circuit,
        "state": desk.watcher.observer.state,
        "customers_out": circuit.customers[dark].sum(),
        "loadings": _feeders(desk),
        "selected": selected,
        "move": move,
        "move_effects": effects([move])[0] if move else [],
        "steps": list(
            zip(desk.order, desk.order.values(), effects(list(desk.order.values())), strict=True)
        ),
        "proposal": desk.proposal if hints else None,
        "stale": desk.stale(),
    }


def _badges(desk: Desk) -> Badges:
    picture, circuit = desk.picture, desk.picture.circuit
    unusual = picture.unusual.items()
    branches: dict[Badge, Any] = {
        "flag": [at for at, status in unusual if status.indicator != "clear"],
        "tripped": [at for at, status in unusual if status.tripped],
        "moving": desk.executions,
        "tag": np.flatnonzero(picture.tagged),
        "stale": np.flatnonzero(desk.stale()),
        "overload": desk.watcher.observer.overloaded,
        "crew": [circuit.branch_index[name] for name in picture.attendance.branches],
    }
    badges: Badges = {badge: on_branches(rows) for badge, rows in branches.items()}
    return {**badges, "fault": picture.found, "tag": [*badges["tag"], *desk.tagged_sites]}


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
