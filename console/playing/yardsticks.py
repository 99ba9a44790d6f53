"""What a try is set beside: nobody at the desk, and the automatic controller."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from ...controller.strategies import Strategy
from ...controller.strategies.loading import DEFAULT
from ...grid.network import Network
from ...scada.transport.links import MemoryLink
from ...sim.clocks import Lockstep
from ...sim.events import Event, Sample, Yardstick
from ...sim.scenario.loading import Scenario
from ...study.pages.history import History
from ...study.running.child import controller_session
from ...study.running.playing import Play
from ...study.running.record import Header, new_run_id
from ...study.running.scores import Scorer
from ..actions import INSTRUCTOR, Hints, Staging
from .attempt import LockstepAttempt
from .injections import trouble_of
from .journal import Entry

Staged = tuple[tuple[float, Staging], ...]


class Yardsticks:
    """Copies that the instructor has treated alike share their runs. One thread may use it."""

    def __init__(self, scenario: Scenario, strategy: Strategy | None) -> None:
        simulated = replace(scenario, script=scenario.script.model_copy(update={"devices": ()}))
        self._runs = lru_cache(maxsize=2)(lambda staged: _Runs(simulated, strategy, staged))

    def beside(self, journal: Sequence[Entry], t_s: float) -> list[Yardstick]:
        staged = ((each.t_s, each.action) for each in journal if isinstance(each.action, Staging))
        return self._runs(tuple(staged)).until(t_s)


class _Runs:
    """The idle one is the very drill, so a trainee who does nothing fares exactly as it does."""

    def __init__(self, scenario: Scenario, strategy: Strategy | None, staged: Staged) -> None:
        self._idle, self._to_come = LockstepAttempt(scenario, strategy), deque(staged)
        troubles = [trouble_of(each, t_s) for t_s, each in staged if not isinstance(each, Hints)]
        automatic = scenario.with_troubles(troubles).with_mode("automatic")
        header = Header.of(automatic, new_run_id(), DEFAULT)
        self._automatic_events: list[Event] = []
        link, listener = MemoryLink(controller_session(DEFAULT)), self._automatic_events.append
        self._automatic = Play(automatic, header, link, Lockstep(), on_event=listener)

    def until(self, t_s: float) -> list[Yardstick]:
        while self._to_come:
            at_s, action = self._to_come.popleft()
            self._idle.advance(at_s)
            self._idle.apply(INSTRUCTOR, action)
        self._idle.advance(t_s)
        self._automatic.simulation.advance(t_s)
        network = self._idle.scenario.network
        return [
            _summed_up("Doing nothing", network, self._idle.events, t_s),
            _summed_up("Automatic controller", network, self._automatic_events, t_s),
        ]


def _summed_up(name: str, network: Network, events: Sequence[Event], t_s: float) -> Yardstick:
    scorer, history = Scorer(network), History(network, drawn=False)
    unserved_kw, last_kw = {0.0: 0.0}, 0.0
    for event in (each for each in events if each.t_s <= t_s):
        scorer(event)
        history(event)
        if isinstance(event, Sample) and event.unserved_kw != last_kw:
            unserved_kw[event.t_s] = last_kw = event.unserved_kw
    scores = scorer.scores(t_s)
    return Yardstick(
        t_s=t_s,
        strategy=name,
        energy_not_supplied_kwh=scores.energy_not_supplied_kwh,
        saidi_min=scores.saidi_min,
        switch_operations=scores.switch_operations,
        customers_out=tuple(history.customers_out.items()),
        unserved_kw=tuple(unserved_kw.items()),
    )
