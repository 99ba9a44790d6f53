"""Relays, reclosers and fuses with settings: each times out on the current that it sees."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from ....grid.faults import Site
from ....grid.network import Network
from ....grid.protection.devices import Device, Element, devices_of
from ...environment import Environment, Process
from ..plant import Plant
from .currents import Currents, Seen

_RESET_S = 15.0
_NO_SHOTS_LEFT = 99
_TOGETHER_S = 1e-6
_NOTHING = Seen(0.0, 0.0, True, {})


class Relay:
    """One device. Each element adds up dt / t while it is picked up, and forgets it when not."""

    def __init__(
        self,
        env: Environment,
        device: Device,
        fast_shots: int,
        reset_s: float,
        timed_out: Callable[[], None],
    ) -> None:
        self._reset_s = reset_s
        self._env, self.device = env, device
        self._fast_shots, self._timed_out = fast_shots, timed_out
        self.group, self.seen = device.normal_group, _NOTHING
        self.trips = 0
        """In a recloser's present sequence."""
        self.failed = False
        """It has timed out, and its breaker has not opened."""
        self.due_s = inf
        self._running: dict[Element, tuple[float, float]] = {}
        """For each element that is picked up: the share of its time that is left, and that time."""
        self._seen_s = self._quiet_since_s = 0.0
        self._countdown: object = None

    @property
    def picked_up(self) -> bool:
        return bool(self._running)

    @property
    def current_a(self) -> float:
        """What the element that is the first to finish sees."""
        first = min(self._running, key=lambda each: np.prod(self._running[each]))
        return _current_a(first, self.seen)

    def times_s(self, seen: Seen) -> dict[Element, float]:
        """Of the elements that this current picks up."""
        reset_s = _RESET_S if self.trips == _NO_SHOTS_LEFT else self._reset_s
        if not self._running and self._env.now - self._quiet_since_s >= reset_s:
            self.trips = 0
        fast = self.trips < self._fast_shots if self.device.kind == "recloser" else None
        elements = self.device.in_force(self.group, fast) or self.device.in_force(self.group)
        facing = [each for each in elements if each.sees(seen.toward_to)]
        return {each: t_s for each in facing if (t_s := each.time_s(_current_a(each, seen))) < inf}

    def see(self, seen: Seen) -> None:
        now_s, times_s = self._env.now, self.times_s(seen)
        left = {
            element: max(share - (now_s - self._seen_s) / t_s, 0.0) if t_s else 0.0
            for element, (share, t_s) in self._running.items()
        }
        if self._running:
            self._quiet_since_s = now_s
        self._running = {each: (left.get(each, 1.0), t_s) for each, t_s in times_s.items()}
        self.seen, self._seen_s, self.failed = seen, now_s, self.failed and self.picked_up
        self.due_s, self._countdown = inf, None
        if self._running and not self.failed:
            self.due_s = now_s + min(share * t_s for share, t_s in self._running.values())
            self._countdown = self._env.process(self._count_down())

    def note_closing(self, by_itself: bool) -> None:
        """Closed by somebody, a recloser has one slow trip, and then locks out."""
        self._quiet_since_s = self._env.now
        self.trips = self.trips if by_itself else _NO_SHOTS_LEFT

    def _count_down(self) -> Process:
        if self._countdown is self._env.active_process:
            yield self._env.timeout(self.due_s - self._env.now)
        if self._countdown is self._env.active_process:
            self._timed_out()


class Relays:
    """All that have settings. Shows each its current after every power flow."""

    def __init__(
        self,
        env: Environment,
        network: Network,
        plant: Plant,
        dead_times_s: Sequence[float],
        trip: Callable[[list[Relay]], None],
    ) -> None:
        self._env, self._plant, self._trip = env, plant, trip
        self._currents = Currents(network, plant)
        own_s = (s for branch in devices_of(network) for s in network.branches[branch].dead_times)
        # Or reclosers in series would reset in each other's dead times, and never lock out.
        reset_s = _RESET_S + max([*dead_times_s, *own_s], default=0)
        self.by_branch = {
            branch: Relay(
                env, device, network.branches[branch].fast_shots, reset_s, self._trip_those_due
            )
            for branch, device in devices_of(network).items()
        }
        self._branches = np.array(list(self.by_branch), np.intp)
        self._starts_a = np.array([_least_a(each.device) for each in self.by_branch.values()])
        self._picked_up: list[Relay] = []
        if self.by_branch:
            plant.hooks.solved.append(self.follow)
            self.follow()

    def follow(self) -> None:
        plant, currents = self._plant, self._currents
        live = plant.burning(plant.faults) if plant.faults else []
        faults = [(site, currents.of_fault_a(site)) for site in live]
        at_most_a = np.nan_to_num(plant.flow.i_a[self._branches])
        for _, fault_a in faults:
            at_most_a += abs(fault_a[self._branches]).sum(axis=1)
        stirred = self._branches[at_most_a >= self._starts_a].tolist()
        relays = dict.fromkeys([*self._picked_up, *(self.by_branch[each] for each in stirred)])
        for relay in relays:
            branch = relay.device.branch
            relay.failed &= plant.fails_to_trip(branch)
            relay.see(currents.seen(branch, faults) if plant.closed[branch] else _NOTHING)
        self._picked_up = [relay for relay in relays if relay.picked_up]

    def picks_up(self, branch: int, site: Site) -> bool:
        """Whether the live fault at `site` would start the device of `branch`."""
        seen = self._currents.seen(branch, [(site, self._currents.of_fault_a(site))])
        return bool(self.by_branch[branch].times_s(seen))

    def due_s(self, site: Site) -> float:
        """When the first device that feeds this fault will time out; infinite if none will."""
        feeding = (each.due_s for each in self._picked_up if site in each.seen.faults_a)
        return min(feeding, default=inf)

    def failed(self) -> list[int]:
        return [relay.device.branch for relay in self._picked_up if relay.failed]

    def _trip_those_due(self) -> None:
        """Devices that finish at one instant all open, as two instantaneous ones in series do."""
        self._trip([each for each in self._picked_up if each.due_s <= self._env.now + _TOGETHER_S])


def _current_a(element: Element, seen: Seen) -> float:
    return seen.phase_a if element.setting.element == "phase" else seen.ground_a


def _least_a(device: Device) -> float:
    return min(each.starts_a for group in device.groups.values() for each in group)
