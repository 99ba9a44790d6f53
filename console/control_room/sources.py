"""What the page shows of the forming sources at the selected bus."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from ...controller.frontend.sources import lasts_s
from ...grid.faults import Site
from ...grid.forming import FormingSource
from ...grid.words import listed
from ...scada.durations import MINUTE_S, format_duration
from ...scada.protocol.islands import SourceAction, SourceStatus
from .desk import Desk
from .preview import Effect, preview
from .watch import WHY_TRIPPED

_STATES = {"standby": "Standing by", "starting": "Starting", "forming": "Holding an island"}


class SourcePanel(NamedTuple):
    """One source, and what can be done with it now."""

    source: FormingSource
    facts: list[Effect]
    action: SourceAction
    effects: list[Effect]
    is_commanded: bool


def source_panels(desk: Desk, t_s: float, selected: Site | None) -> list[SourcePanel]:
    circuit, sources, panels = desk.picture.circuit, desk.picture.sources, []
    for index, source in enumerate(circuit.forming):
        if selected == Site("bus", circuit.forming_bus.item(index)):
            action: SourceAction = "stop" if sources.may_run(index) else "start"
            effects = next(preview(desk, t_s, [(action, source.id)])).effects
            facts = list(_facts(source, sources.statuses.get(index)))
            panels.append(SourcePanel(source, facts, action, effects, index in desk.commanding))
    return panels


def _facts(source: FormingSource, status: SourceStatus | None) -> Iterator[Effect]:
    if status and status.tripped:
        yield Effect("bad", f"It has stopped: {WHY_TRIPPED[status.tripped]}.")
    elif status:
        giving = f": {status.output_kw:,.0f} kW" if status.state == "forming" else ""
        yield Effect("good" if giving else "quiet", f"{_STATES[status.state]}{giving}.")
    if status and status.stored_kwh is not None and source.kwh:
        usable = f"{source.deliverable_kwh(status.stored_kwh):,.0f} kWh to give"
        if (left_s := lasts_s(source, status)) < inf and status.state == "forming":
            usable += f", or {format_duration(MINUTE_S * round(left_s / MINUTE_S))}"
        yield Effect("quiet", f"{status.stored_kwh / source.kwh:.0%} full: {usable}.")
    ratings = f"Up to {source.kw:,.0f} kW, in steps of up to {source.step_kw:,.0f} kW."
    switches = source.synchronising_switches
    yield Effect(
        "quiet", f"{ratings} It synchronises at {listed(switches) if switches else 'no switch'}."
    )
