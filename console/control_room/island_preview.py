"""What a step would do to islands, as far as SCADA and the estimate can tell."""

from collections.abc import Iterator
from typing import NamedTuple

from ...controller.restoration.hazards import Hazard
from ...controller.restoration.islands.meeting import Standing
from ...controller.restoration.plans import SourceStep, Step
from ...grid.arrays import Phasors
from ...grid.flow.islands import output_kva, overload_of
from ...grid.flow.solving import Flow, solve_islands
from ...scada.durations import HOUR_S, MINUTE_S, format_duration
from .desk import Desk


class Effects(NamedTuple):
    """Of one step, on the forming sources."""

    hazards: list[Hazard]
    remarks: list[str]
    meets: bool
    """Whether it joins an island to another source."""


class IslandPreview:
    """It takes steps in turn. A source that is starting counts as running."""

    def __init__(self, desk: Desk, load_kva: Phasors) -> None:
        self._picture, self._circuit, self._load_kva = desk.picture, desk.picture.circuit, load_kva
        picture = desk.picture
        running = frozenset(filter(picture.sources.may_run, picture.sources.statuses))
        self.standing = Standing(self._circuit, picture.closed, picture.source_pu, running)
        alone = {each for each in running if not self.standing.meets_another(each)}
        self.standing = self.standing._replace(running=frozenset(alone))

    def flow(self) -> Flow:
        circuit, closed, source_pu, running = self.standing
        return solve_islands(circuit, closed, self._load_kva, source_pu, running)

    def take(self, step: Step | SourceStep) -> Effects:
        before, self.standing = self.standing, self.standing.after(step)
        effects = Effects(
            [hazard for _, hazard in before.hazards(step, self._load_kva.real)], [], False
        )
        for index in before.synchronised(step):
            name = self._circuit.forming[index].id
            effects.remarks.append(f"{name} synchronises, and hands over its load.")
        for index in sorted(self.standing.running):
            if (
                index not in before.running
                or (before.island(index) != self.standing.island(index)).any()
            ):
                told = list(self._strain(index))
                effects.hazards.extend(each for each in told if isinstance(each, Hazard))
                effects.remarks.extend(each for each in told if isinstance(each, str))
        return effects._replace(
            meets=isinstance(step, Step) and before.running > self.standing.running
        )

    def _strain(self, index: int) -> Iterator[Hazard | str]:
        source, bus = self._circuit.forming[index], self._circuit.forming_bus.item(index)
        if not (flow := self.flow()).converged:
            return
        given_kva = output_kva(flow, bus, self._load_kva[bus])
        if overload := overload_of(source, given_kva):
            yield Hazard("limits", f"{source.id} would give {overload}")
            return
        output_kw, lasting = float(given_kva.sum().real), ""
        status, drain_kw = self._picture.sources.statuses.get(index), source.drain_kw(output_kw)
        if status and status.stored_kwh is not None and drain_kw > 0:
            if not (left_kwh := source.deliverable_kwh(status.stored_kwh)):
                yield Hazard("barred", f"{source.id} is empty")
            lasts_s = MINUTE_S * round(HOUR_S * left_kwh / drain_kw / MINUTE_S)
            lasting = f", and last about {format_duration(lasts_s)} at that"
        yield f"{source.id} would give {output_kw:,.0f} of its {source.kw:,.0f} kW{lasting}."
