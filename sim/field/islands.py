"""The islands that forming sources hold, and what ends them."""

from collections.abc import Callable
from math import inf, isfinite

import numpy as np

from ...grid.arrays import Mask, Phasors
from ...grid.faults import Site
from ...grid.flow.islands import loading_of, output_kva, overload_of, oversized_step
from ...grid.flow.solving import solve_islands
from ...grid.topology import island
from ...scada.protocol.islands import SourceRefusal, SourceState, SourceTrip
from ..environment import Environment, Process
from ..events import Charge, SourceChanged, Violation
from .forming import Unit
from .plant import Plant

_LONGEST_S = 3600.0
# Of the kVA rating, for charging; the rest is left to losses and to uneven phases.
_HEADROOM = 0.8


class Islands:
    """Starts and stops the forming sources, and stops each that meets more than it can take."""

    def __init__(self, env: Environment, plant: Plant, refill_after_s: float) -> None:
        self._env, self._plant, self._circuit = env, plant, plant.circuit
        self._refill_after_s = refill_after_s
        buses = plant.circuit.forming_bus.tolist()
        self.units = [Unit(at, each, buses[at]) for at, each in enumerate(plant.circuit.forming)]
        self.changed: list[Callable[[Unit], None]] = []
        self._held: dict[Unit, Mask] = {}
        """The buses of each island, when its flow was last solved."""
        self._steps_kw: dict[Unit, float] = {}
        self._was_closed = plant.closed.copy()
        self._recorded: dict[Unit, tuple[float | None, float]] = {}
        self._countdown: object = None
        plant.islands = self
        self._record_charges()

    def start(self, unit: Unit, by: str) -> SourceRefusal | None:
        if unit.state != "standby":
            return None
        if refusal := self._obstacle(unit):
            return refusal
        self._plant.starting.add(unit.index)
        self._come_to("starting", unit, by=by)
        self._env.process(self._run_up(unit, by))
        return None

    def stop(self, unit: Unit, by: str) -> None:
        if unit.state != "standby":
            self._halt(unit, by=by)
            self._plant.settle([])

    def _obstacle(self, unit: Unit) -> SourceRefusal | None:
        if self._plant.tree(self._plant.closed).reached[unit.bus]:
            return "live_bus"
        return "empty" if unit.is_empty else None

    def _run_up(self, unit: Unit, by: str) -> Process:
        plant, began = self._plant, (unit.state, unit.since_s)
        yield self._env.timeout(unit.source.start_time_s)
        if (unit.state, unit.since_s) != began:
            return
        if self._obstacle(unit):
            self._halt(unit, detail="its bus is live")
            return
        plant.starting.remove(unit.index)
        joined = island(self._circuit, plant.closed, unit.bus)
        for hook in plant.hooks.forming:
            hook(unit.source.id, joined)
        plant.forming.add(unit.index)
        self._come_to("forming", unit, by=by)
        plant.settle([])

    def part(self) -> None:
        """Stop each source that is joined to another, or to a fault. Its relays need no time."""
        plant, circuit = self._plant, self._circuit
        closings = circuit.name_branches(plant.closed & ~self._was_closed)
        self._was_closed = plant.closed.copy()

        def synchronises(unit: Unit) -> bool:
            return not set(closings).isdisjoint(unit.source.synchronising_switches)

        for unit in sorted(self._running(), key=synchronises, reverse=True):
            joined = island(circuit, plant.closed, unit.bus)
            if np.count_nonzero(joined[plant.working_sources()]) > 1:
                self._meet_another_source(unit, synchronises(unit), tuple(closings))
            elif faults := [at for at in plant.burning(plant.faults) if self._is_in(at, joined)]:
                self._halt(unit, "fault")
                for site in faults:
                    for hook in plant.hooks.fault_cleared:
                        hook(site, [])

    def _is_in(self, site: Site, buses: Mask) -> bool:
        return bool(buses[site.buses(self._circuit, self._plant.closed)].any())

    def _meet_another_source(self, unit: Unit, in_step: bool, closings: tuple[str, ...]) -> None:
        if in_step:
            self._halt(unit, detail="it has synchronised, and hands over its load")
            return
        names = closings or (unit.source.id,)
        self._env.record(Violation(t_s=self._env.t_s, kind="out_of_step", branches=names))
        self._halt(unit, "out_of_step")

    def balance(self, drawn_kva: Phasors, made_kva: Phasors) -> None:
        """Take off `made_kva` what batteries draw from the grid, and what islands cannot use."""
        plant, t_s = self._plant, self._env.t_s
        live = plant.phases.live
        joined = {each: island(self._circuit, plant.closed, each.bus) for each in self._running()}
        self._steps_kw = {
            unit: drawn_kva.real[buses & live & ~self._held.get(unit, ~buses)].sum()
            for unit, buses in joined.items()
        }
        self._held = {unit: buses & live for unit, buses in joined.items()}
        for unit in self.units:
            unit.count_until(self._env.now)
            if unit not in joined:
                on_grid = live[unit.bus] and not any(each[unit.bus] for each in joined.values())
                unit.grid_since_s = min(unit.grid_since_s, t_s) if on_grid else inf
                unit.tripped = (
                    None if on_grid and unit.since_s < unit.grid_since_s else unit.tripped
                )
                unit.stand_by(refilling=t_s - unit.grid_since_s >= self._refill_after_s)
                made_kva[unit.bus] += unit.output_kw
            else:
                _curtail(unit, self._held[unit], drawn_kva, made_kva)

    def hold(self, drawn_kva: Phasors, made_kva: Phasors) -> bool:
        """False if an island collapses under the flow that was just solved."""
        collapsed = [each for each in self._running() if self._fails(each, drawn_kva, made_kva)]
        if not collapsed:
            self._plant.islanded = np.any([*self._held.values()], axis=0) if self._held else None
            self._record_charges()
            lasts_s = min(each.lasts_s for each in self.units)
            self._countdown = isfinite(lasts_s) and self._env.process(self._run_out(lasts_s))
        return not collapsed

    def _fails(self, unit: Unit, drawn_kva: Phasors, made_kva: Phasors) -> bool:
        plant, circuit, source, flow = self._plant, self._circuit, unit.source, self._plant.flow
        if not flow.converged:
            closed, no_grid_pu = plant.phases.conducting, 0 * circuit.source_pu
            flow = solve_islands(circuit, closed, drawn_kva, no_grid_pu, [unit.index], made_kva)
        net_kva = drawn_kva[unit.bus] - made_kva[unit.bus]
        given_kva = output_kva(flow, unit.bus, net_kva)
        if step := oversized_step(source, self._steps_kw[unit]):
            self._halt(unit, "step", detail=step)
        elif not flow.converged:
            self._halt(unit, "overload", detail="more load than its lines can carry")
        elif overload := overload_of(source, given_kva):
            self._halt(unit, "overload", detail=overload)
        elif unit.is_empty and source.drain_kw(given_kva.sum().real) > 0:
            self._halt(unit, "empty")
        else:
            unit.give(float(given_kva.sum().real), loading_of(source, given_kva))
        return unit.state != "forming"

    def _run_out(self, after_s: float) -> Process:
        # Abandoned countdowns must not pile up, and the next flow begins a new one anyway.
        yield self._env.timeout(min(max(after_s, 0.0), _LONGEST_S))
        if self._countdown is self._env.active_process:
            self._plant.follow_load()

    def _running(self) -> list[Unit]:
        return [self.units[index] for index in sorted(self._plant.forming)]

    def _halt(
        self, unit: Unit, trip: SourceTrip | None = None, by: str | None = None, detail: str = ""
    ) -> None:
        self._plant.forming.discard(unit.index)
        self._plant.starting.discard(unit.index)
        self._held.pop(unit, None)
        unit.count_until(self._env.now)
        unit.stand_by(refilling=False)
        self._come_to("standby", unit, trip, by, detail)

    def _come_to(
        self,
        state: SourceState,
        unit: Unit,
        trip: SourceTrip | None = None,
        by: str | None = None,
        detail: str = "",
    ) -> None:
        t_s, name = self._env.t_s, unit.source.id
        unit.state, unit.since_s, unit.tripped = state, t_s, trip
        self._env.record(
            SourceChanged(t_s=t_s, source=name, state=state, tripped=trip, by=by, detail=detail)
        )
        for hook in self.changed:
            hook(unit)

    def _record_charges(self) -> None:
        for unit in self.units:
            stored_kwh = round(unit.stored_kwh, 3) if isfinite(unit.stored_kwh) else None
            figures = stored_kwh, round(unit.output_kw, 3)
            if figures != self._recorded.get(unit):
                self._recorded[unit], name = figures, unit.source.id
                self._env.record(
                    Charge(
                        t_s=self._env.t_s, source=name, stored_kwh=stored_kwh, output_kw=figures[1]
                    )
                )


def _curtail(unit: Unit, buses: Mask, drawn_kva: Phasors, made_kva: Phasors) -> None:
    """All the followers of its island by the same share, as a rise in frequency would."""
    if unit.source.is_generator:
        made_kva[unit.bus] = 0
    load_kva, made_kw = drawn_kva[buses].sum(), made_kva.real[buses].sum()
    beside_kvar_kw = np.sqrt(max((_HEADROOM * unit.source.rated_kva) ** 2 - load_kva.imag**2, 0))
    room_kw = load_kva.real - max(unit.least_output_kw, -beside_kvar_kw)
    if made_kw > max(room_kw, 0):
        made_kva[buses] *= max(room_kw, 0) / made_kw
