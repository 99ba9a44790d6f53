"""Clearing a fault: the nearest devices trip at once, and a recloser then takes its shots."""

from ...environment import Environment, Process
from ...events import Reclosed
from ...scenario.troubles import Reclosers
from ..plant import Plant
from . import zones


class FaultProtection:
    """Acts whenever a fault strikes or a switch is moved, before the flow is solved again."""

    def __init__(self, env: Environment, plant: Plant, reclosers: Reclosers) -> None:
        self._env, self._plant, self._dead_times_s = env, plant, reclosers.dead_times_s
        self._sequences: dict[int, object] = {}
        plant.hooks.struck.append(lambda temporary: self._clear(spare_fuses=temporary))
        plant.hooks.operated.append(self._clear_after_switching)

    def _clear_after_switching(self, branch: int) -> list[int]:
        changed = self._clear()
        # A recloser that is closed onto a fault gets no more shots.
        self._plant.reclosing.discard(branch)
        return changed

    def _clear(self, spare_fuses: bool = False, shot_of: int | None = None) -> list[int]:
        """Trips until no fault is live. Returns the branches whose status has changed."""
        plant, changed = self._plant, []
        while exposed := plant.energised(plant.faults, plant.closed):
            site, sources = exposed[0], plant.working_sources()
            clearing = zones.clear(plant.circuit, plant.closed, sources, site, spare_fuses)
            plant.shut_down_by |= dict.fromkeys(clearing.sources, site)
            for breaker in clearing.breakers:
                plant.trip(breaker, "fault")
            changed += clearing.breakers
            if shot_of not in clearing.breakers or shot_of not in plant.indicators.flags:
                changed += plant.indicators.flash(clearing, site)
            first_trips = [breaker for breaker in clearing.breakers if breaker != shot_of]
            for breaker in filter(self._recloses, first_trips):
                plant.reclosing.add(breaker)
                self._sequences[breaker] = self._env.process(self._take_shots(breaker))
            for hook in plant.hooks.fault_cleared:
                hook(site, first_trips)
        return changed

    def _recloses(self, breaker: int) -> bool:
        plant = self._plant
        simulated = breaker not in plant.drives
        return bool(plant.circuit.recloser[breaker] and simulated and self._dead_times_s)

    def _take_shots(self, recloser: int) -> Process:
        env, plant = self._env, self._plant
        for shot, dead_time_s in enumerate(self._dead_times_s, start=1):
            yield env.timeout(dead_time_s)
            superseded = self._sequences[recloser] is not env.active_process
            if superseded or recloser not in plant.reclosing:
                return
            plant.closed[recloser] = True
            del plant.tripped[recloser]
            env.record(Reclosed(t_s=env.t_s, branch=plant.circuit.branch_ids[recloser]))
            changed = self._clear(shot_of=recloser)
            if plant.closed[recloser] or shot == len(self._dead_times_s):
                plant.reclosing.discard(recloser)
            plant.settle([recloser, *changed])
