"""The one loop under runs, comparisons, drills and stepping: a simulation, scored and recorded."""

import threading
from contextlib import ExitStack, nullcontext
from pathlib import Path

from ...grid.interrupts import interruptible_once
from ...scada.transport.links import Link
from ...sim.clocks import Clock
from ...sim.events import Event, Listener
from ...sim.scenario.loading import Scenario
from ...sim.simulation import Ending, Simulation
from .record import Header, writing
from .scores import Scorer, Scores


class Play:
    """A simulation against whoever is on `link`, whose events are scored and written to `out`."""

    def __init__(
        self,
        scenario: Scenario,
        header: Header,
        link: Link,
        clock: Clock,
        out: str | Path | None = None,
        on_event: Listener | None = None,
    ) -> None:
        self._scorer, self.ended = Scorer(scenario.network), False
        with ExitStack() as files:
            writer = None if out is None else files.enter_context(writing(Path(out), header))
            self._listeners = [
                each for each in (writer, self._scorer, on_event) if each is not None
            ]
            self.simulation = Simulation(scenario, link, clock, header.run, self.record)
            self._files = files.pop_all()

    def record(self, event: Event) -> None:
        for listener in self._listeners:
            listener(event)

    def scores(self) -> Scores:
        return self._scorer.scores(self.simulation.t_s)

    def to_the_end(self) -> Scores:
        """However it stops, clients and the record are told that it has."""
        reason: Ending = "interrupted"
        has_devices = self.simulation.world.bench.has_devices
        with interruptible_once() if has_devices else nullcontext(threading.Event()) as ending:
            try:
                self.simulation.play()
                reason = "finished"
            finally:
                ending.set()
                self.end(reason)
        return self.scores()

    def end(self, reason: Ending) -> None:
        if not self.ended:
            self.ended = True
            with self._files:
                self.simulation.end(reason)
