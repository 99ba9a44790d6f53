"""Clearing a fault: devices trip, and a recloser then takes its shots.

A device with settings trips when its relay times out. One without trips at once, but only if it is
the nearest to the fault that works.
"""

from collections.abc import Callable

from ....grid.arrays import Mask
from ....grid.faults import Site
from ...environment import Environment, Process
from ...events import Reclosed, Stuck
from ...scenario.loading import Scenario
from ..plant import Plant
from . import zones
from .currents import phases_from
from .hazards import HazardWatch
from .relays import Relay, Relays
from .sectionalisers import Sectionalisers
from .zones import Clearing

# Links that carry nearly the same overload melt together.
_AS_HEAVY_FROM = 0.99


class FaultProtection:
    """Acts as a fault strikes, a switch is moved or a relay times out; then the flow is solved."""

    def __init__(self, env: Environment, scenario: Scenario, plant: Plant) -> None:
        self._env, self._plant, self._network = env, plant, scenario.network
        self._usual_dead_times_s = scenario.script.reclosers.dead_times_s
        self._sequences: dict[int, object] = {}
        self._sectionalisers = Sectionalisers(env, scenario.network)
        self.relays = Relays(env, scenario.network, plant, self._usual_dead_times_s, self._time_out)
        self._timed = self.relays.by_branch
        self.measured: list[Callable[[Relay], None]] = []
        """Told of each device with settings as it trips for a fault."""
        if self._timed:
            HazardWatch(env, plant, self.relays)
        plant.hooks.struck.append(lambda _temporary: self._clear())
        plant.hooks.operated.append(self._clear_after_switching)

    def _clear_after_switching(self, branch: int) -> list[int]:
        if relay := self._timed.get(branch):
            relay.note_closing(by_itself=False)
        changed = self._clear()
        # A recloser that is closed onto a fault gets no more shots.
        self._plant.reclosing.discard(branch)
        return changed

    def _clear(self, shot_of: int | None = None) -> list[int]:
        """Trips all that needs no time. Returns the branches whose status has changed."""
        plant, changed, left_to_relays = self._plant, [], set()
        plant.part_sources()
        working = plant.circuit.breaker.copy()
        working[self.relays.failed()] = False
        while exposed := plant.burning(site for site in plant.faults if site not in left_to_relays):
            clearing = self._nearest(site := exposed[0], working)
            at_once = [
                breaker
                for breaker in clearing.breakers
                if breaker not in self._timed
                or {*plant.circuit.ends(breaker)} & {*clearing.sources}
            ]
            if stuck := [breaker for breaker in at_once if self._sticks(breaker)]:
                working[stuck] = False
            elif at_once or clearing.sources:
                changed += self._open(site, clearing._replace(breakers=at_once), shot_of)
            else:
                left_to_relays.add(site)
        return changed

    def _nearest(self, site: Site, working: Mask) -> Clearing:
        """A fuse with no settings is taken to be slower than a recloser's first trip."""
        plant, circuit = self._plant, self._plant.circuit
        state = circuit, plant.closed, plant.working_sources(), site
        if site in plant.temporary:
            spared = circuit.fuse.copy()
            spared[list(self._timed)] = False
            early = zones.clear(working & ~spared, *state)
            if early.breakers and all(self._saves_fuses(each, site) for each in early.breakers):
                return early
        return zones.clear(working, *state)

    def _saves_fuses(self, breaker: int, site: Site) -> bool:
        plant = self._plant
        if not plant.circuit.recloser[breaker] or plant.fails_to_trip(breaker):
            return False
        return breaker not in self._timed or self.relays.picks_up(breaker, site)

    def _time_out(self, relays: list[Relay]) -> None:
        plant, changed = self._plant, []
        were_closed = plant.closed.copy()
        for relay in relays:
            breaker, site = relay.device.branch, relay.seen.fault
            if self._sticks(breaker):
                relay.failed = True
            elif site is None:
                heaviest = phases_from(plant.flow.phase_i_a[breaker], _AS_HEAVY_FROM)
                plant.trip(breaker, "overload", relay.current_a, phases=heaviest)
                changed.append(breaker)
            else:
                clearing = zones.cut_by(breaker, plant.circuit, were_closed, site)
                changed += self._open(site, clearing, timed_out=relay)
                for hook in self.measured:
                    hook(relay)
        plant.drop_dead_temporaries()
        plant.settle([*changed, *self._clear()])

    def _sticks(self, breaker: int) -> bool:
        if stuck := self._plant.fails_to_trip(breaker):
            name = self._plant.circuit.branch_ids[breaker]
            self._env.record(Stuck(t_s=self._env.t_s, branch=name, tripping=True))
        return stuck

    def _open(
        self,
        site: Site,
        clearing: Clearing,
        shot_of: int | None = None,
        timed_out: Relay | None = None,
    ) -> list[int]:
        plant = self._plant
        plant.shut_down_by |= dict.fromkeys(clearing.sources, site)
        for breaker in clearing.breakers:
            if timed_out:
                phases = timed_out.seen.faulted_phases
                plant.trip(breaker, "fault", timed_out.current_a, phases=phases)
            else:
                plant.trip(breaker, "fault")
        changed = [*clearing.breakers, *(parted := self._sectionalise(site, clearing))]
        if shot_of not in clearing.breakers or shot_of not in plant.indicators.flags:
            changed += plant.indicators.flash(clearing, site)
        first_trips = [breaker for breaker in clearing.breakers if breaker != shot_of]
        for breaker in first_trips:
            self._begin_shots(breaker)
        for hook in plant.hooks.fault_cleared:
            hook(site, first_trips + parted)
        return changed

    def _sectionalise(self, site: Site, clearing: Clearing) -> list[int]:
        plant, counting = self._plant, self._sectionalisers.among(clearing.indications)
        if not counting or plant.burning([site]):
            return []
        waits_s = [wait_s for each in clearing.breakers for wait_s in self._dead_times_s(each)]
        dead_for_s = max(waits_s, default=0.0)
        counting = [each for each in counting if plant.closed[each]]
        parted = [each for each in counting if self._sectionalisers.count(each, dead_for_s)]
        parted = [each for each in parted if not self._sticks(each)]
        for branch in parted:
            plant.trip(branch, "fault")
        return parted

    def _dead_times_s(self, breaker: int) -> tuple[float, ...]:
        """None but a simulated recloser has any."""
        if not self._plant.circuit.recloser[breaker] or breaker in self._plant.drives:
            return ()
        return self._network.branches[breaker].dead_times or self._usual_dead_times_s

    def _begin_shots(self, breaker: int) -> None:
        """Or go on with them: with settings, a recloser trips anew some time after each shot."""
        dead_times_s = self._dead_times_s(breaker)
        if relay := self._timed.get(breaker):
            dead_times_s, relay.trips = dead_times_s[relay.trips :], relay.trips + 1
        if dead_times_s:
            self._plant.reclosing.add(breaker)
            self._sequences[breaker] = self._env.process(self._take_shots(breaker, dead_times_s))

    def _take_shots(self, recloser: int, dead_times_s: tuple[float, ...]) -> Process:
        env, plant = self._env, self._plant
        for shot, dead_time_s in enumerate(dead_times_s, start=1):
            yield env.timeout(dead_time_s)
            superseded = self._sequences[recloser] is not env.active_process
            if superseded or recloser not in plant.reclosing:
                return
            plant.closed[recloser] = True
            del plant.tripped[recloser]
            env.record(Reclosed(t_s=env.t_s, branch=plant.circuit.branch_ids[recloser]))
            if relay := self._timed.get(recloser):
                relay.note_closing(by_itself=True)
            changed = self._clear(shot_of=recloser)
            if plant.closed[recloser] or shot == len(dead_times_s):
                plant.reclosing.discard(recloser)
            plant.settle([recloser, *changed])
