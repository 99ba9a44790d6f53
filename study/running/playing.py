"""The one loop under runs, comparisons, drills and stepping: a simulation, scored and recorded."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from ...scada.transport.links import Link
from ...sim.clocks import Clock
from ...sim.events import Event, Listener
from ...sim.scenario.loading import Scenario
from ...sim.simulation import Ending, Simulation
from .record import Header, writing
from .scores import Scorer, Scores

_FATAL_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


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


@contextmanager
def interruptible_once() -> Iterator[threading.Event]:
    """Fatal signals act as Ctrl-C. Once the event is set none acts, so relays can be made safe."""
    ending = threading.Event()

    def interrupt(_number: int, _frame: object) -> None:
        if not ending.is_set():
            ending.set()
            raise KeyboardInterrupt

    known = [getattr(signal, name) for name in _FATAL_SIGNALS if hasattr(signal, name)]
    with ExitStack() as restoring:
        for number in known if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                restoring.callback(signal.signal, number, signal.signal(number, interrupt))
        yield ending
