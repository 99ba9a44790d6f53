"""A run that its caller steps."""

import time
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Self, get_args

from ...controller.core import Controller
from ...controller.dispatch.crews.rules import DispatchRule, load_rule
from ...controller.restoration.plans import SourceStep, Step
from ...controller.strategies import Strategy
from ...controller.strategies.loading import load_strategy
from ...grid.errors import InputError, unknown
from ...grid.faults import Site
from ...scada.durations import parse_duration
from ...scada.protocol.islands import SourceAction
from ...scada.protocol.messages import Action, Birth
from ...scada.protocol.session import Session
from ...scada.transport.links import MemoryLink
from ...sim.clocks import Lockstep, Stop
from ...sim.events import Listener
from ...sim.scenario.loading import Scenario, load_scenario
from .panel import Panel, Result, ScadaView, SourceResult
from .playing import Play
from .record import Header, new_run_id
from .scores import Scores

_BY = "by hand"


class SteppedRun:
    """A run in which time stands still until you advance it. `start` makes one.

    It ends when it reaches the scenario's end, at `stop`, or with the `with` block that it is in.
    From then on, whatever would change it raises `InputError`.
    """

    def __init__(
        self,
        scenario: Scenario,
        strategy: Strategy | str,
        out: str | Path | None,
        on_event: Listener | None,
        name: str | None = None,
    ) -> None:
        self.scenario: Scenario = scenario
        """What is played, with the seed in use."""
        # An object of the user's may remember things, and a copy must start where this did.
        self._strategy = deepcopy(strategy)
        name = name or (strategy if isinstance(strategy, str) else type(strategy).__name__)
        loaded = load_strategy(strategy) if isinstance(strategy, str) else strategy
        link = MemoryLink(Session(partial(self._open_panel, loaded, load_rule(strategy))))
        header = Header.of(scenario, new_run_id(), name)
        self._play = Play(scenario, header, link, Lockstep(), out, on_event)
        self._simulation = self._play.simulation
        self._journal: list[Callable[[SteppedRun], object]] = []
        self._in_charge, self._simulating_s = False, 0.0
        self._simulation.advance(0)

    @property
    def t_s(self) -> float:
        """The time, in simulated seconds since the start."""
        return self._simulation.t_s

    @property
    def ended(self) -> bool:
        """Whether it has reached the scenario's end, or has been stopped."""
        return self._play.ended

    def scada(self) -> ScadaView:
        """What the control room knows now."""
        return self._panel.view(self.t_s)

    def scores(self) -> Scores:
        """The scores so far. Unlike `scada`, they come from the truth."""
        return self._play.scores()

    def advance(self, by: str | float) -> None:
        """Let time pass, but not beyond the scenario's end.

        Args:
            by: How much: a duration such as `"10min"`, or a number of seconds.

        Raises:
            InputError: That is no duration, or is negative.
        """
        until_s = self.t_s + _seconds(by)
        self._do(lambda run: run._advance(until_s))

    def advance_to_news(self, at_most: str | float | None = None) -> bool:
        """Let time pass until SCADA has news.

        News is a change in a switch, an indicator, a source, the suspected faults or the overloads;
        a customer's call; or a crew that finds or repairs a fault, or reaches or leaves a switch.

        Args:
            at_most: How long to wait, as for `advance`. By default, until the scenario's end.

        Returns:
            Whether there is news.
        """
        before = self._panel.gist()
        return self.advance_until(lambda: self._panel.gist() != before, at_most)

    def advance_until(
        self, condition: Callable[[], bool], at_most: str | float | None = None
    ) -> bool:
        """Let time pass until something holds.

        Args:
            condition: Asked after each instant at which anything has happened.
            at_most: How long to wait, as for `advance`. By default, until the scenario's end.

        Returns:
            Whether it holds.
        """
        until_s = self._simulation.end_s if at_most is None else self.t_s + _seconds(at_most)
        self._do(lambda run: run._advance(until_s, condition))
        # The condition looks at this run, so a copy goes by the time at which it came true.
        self._journal[-1] = partial(SteppedRun._advance, until_s=self.t_s)
        return condition()

    def operate(self, branch: str, action: Action) -> Result:
        """Command a switch, and let time pass until SCADA shows what came of it.

        No plan check stands in the way, so an unsafe move is made, and scored. From your first
        command on, crews give you time to close tripped breakers before they do it themselves.

        Args:
            branch: The id of the switch or breaker.
            action: `open` or `close`.

        Returns:
            `done`; `tripped` if it closed and tripped again; `stuck`; `no_answer`; or the field's
            reason to refuse, such as `no_crew` for a manual switch that needs `send_crew`.

        Raises:
            InputError: There is no such switch or action.
        """
        row = self._panel.switch(branch)
        if action not in get_args(Action):
            raise InputError(unknown("action", str(action), get_args(Action)))
        step = Step(action, self._panel.picture.circuit.branch_ids[row], "")
        self._do(lambda run: run._operate(row, step))
        return self._panel.results.get(row, "no_answer")

    def run_source(self, source: str, action: SourceAction) -> SourceResult:
        """Start or stop a forming source, and let time pass until it has answered.

        A start takes the source's own time after that. No plan check stands in the way.

        Args:
            source: Its id.
            action: `start` or `stop`.

        Returns:
            `done`; `no_answer`; or its reason to refuse, such as `live_bus` or `empty`.

        Raises:
            InputError: There is no such source or action.
        """
        network = self.scenario.network
        index = network.forming_index(source)
        if action not in get_args(SourceAction):
            raise InputError(unknown("action", str(action), get_args(SourceAction)))
        step = SourceStep(action, network.forming_sources[index].id, "")
        self._do(lambda run: run._run_source(index, step))
        return self._panel.source_results.get(index, "no_answer")

    def send_crew(self, *branches: str) -> None:
        """Send a crew to the switches `branches`. Once it is there, they obey `operate`.

        Raises:
            InputError: One of them is no switch.
        """
        ids = self.scenario.network.circuit.branch_ids
        names = [ids[self._panel.switch(each)] for each in branches]
        self._tell(lambda panel: panel.send_crew(names))

    def patrol(self, *, bus: str | None = None, branch: str | None = None) -> None:
        """Send a crew to look for a fault in the section of one `bus` or one `branch`.

        Raises:
            InputError: There is no such place, or not just one is given.
        """
        network = self.scenario.network
        if bus is not None and branch is None:
            site = Site("bus", network.bus_index(bus))
        elif branch is not None and bus is None:
            site = Site("branch", network.branch_index(branch))
        else:
            raise InputError("patrol: give either a bus or a branch.")
        self._tell(lambda panel: panel.patrol(site))

    def locate_faults(self) -> None:
        """From now on, have faults located as the controller does it, and patrols sent to them.

        The places that must be kept dark are then in `scada().faults_suspected`.
        """
        self._tell(Panel.locate_faults)

    def copy(self, out: str | Path | None = None, on_event: Listener | None = None) -> "SteppedRun":
        """Make an independent run that stands where this one does, and meets the same future.

        It gets there by playing the run again, which takes as long as the run has taken so far.

        Args:
            out: A folder for the copy's record, which is whole from second 0.
            on_event: Called with each of the copy's events, from second 0.

        Raises:
            InputError: The strategy has decided otherwise this time, as one may that draws unseeded
                random numbers or runs into its time limit.
        """
        twin = SteppedRun(self.scenario, deepcopy(self._strategy), out, on_event)
        for action in self._journal:
            if not twin.ended:
                twin._do(action)
        if twin.scores().digest != self.scores().digest:
            twin.stop()
            raise InputError("this run cannot be copied: its strategy does not repeat itself.")
        return twin

    def finish(self) -> Scores:
        """Play on to the scenario's end, unless the run has ended, and give the final scores."""
        if not self.ended:
            self.advance(self._simulation.end_s)
        return self.scores()

    def stop(self) -> None:
        """End the run where it stands, and close its record."""
        self._play.end("interrupted")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.stop()

    def _open_panel(self, strategy: Strategy | None, rule: DispatchRule, birth: Birth) -> Panel:
        self._panel = Panel(birth, Controller(birth, strategy, dispatch=rule))
        return self._panel

    def _do(self, action: Callable[["SteppedRun"], object]) -> None:
        """All that changes the run comes through here, so that a copy can do it again."""
        if self.ended:
            raise InputError(f"the run has ended, at {self.t_s:g} s. Start another.")
        self._journal.append(action)
        began_s = time.perf_counter()
        try:
            action(self)
        except BaseException:
            # Ctrl-C may leave an instant half played.
            self.stop()
            raise
        self._simulating_s += time.perf_counter() - began_s

    def _tell(self, message: Callable[[Panel], None]) -> None:
        self._do(lambda run: (message(run._panel), run._simulation.exchange()))

    def _advance(self, until_s: float, stop: Stop | None = None) -> None:
        self._simulation.advance(until_s, stop)
        if self.t_s >= self._simulation.end_s:
            self._play.end("finished")

    def _operate(self, row: int, step: Step) -> None:
        panel = self._panel
        if not self._in_charge:
            self._in_charge = True
            panel.take_charge()
        panel.results.pop(row, None)
        panel.operate(self.t_s, step, _BY)
        self._simulation.exchange()
        if row in panel.executions:
            self._advance(self._simulation.end_s, lambda: row not in panel.executions)

    def _run_source(self, index: int, step: SourceStep) -> None:
        panel = self._panel
        panel.source_results.pop(index, None)
        panel.run_source(self.t_s, step, _BY)
        self._simulation.exchange()
        if index in panel.commanding:
            self._advance(self._simulation.end_s, lambda: index not in panel.commanding)


def start(
    scenario: Scenario | str | Path,
    strategy: Strategy | str = "none",
    *,
    seed: int | None = None,
    out: str | Path | None = None,
    on_event: Listener | None = None,
) -> SteppedRun:
    """Begin a run that you step yourself: advance time, read SCADA, switch, copy and score.

    Left alone to its end, it is the very run that `run` gives for that strategy and seed.

    Args:
        scenario: A scenario, its file, or a bundled name.
        strategy: A controller to work beside you, as for `run`. With `none`, restoration is yours.
        seed: In place of the scenario's.
        out: A folder for the record, `record.jsonl`.
        on_event: Called with each event as it happens. They are the truth, which SCADA is not.

    Returns:
        The run, at second 0.

    Raises:
        InputError: The scenario or the strategy is wrong, `out` holds a record already, or the
            scenario binds real devices.

    Example:
        >>> from relume.study import start
        >>> run = start("demo")
        >>> run.advance_to_news()
        True
        >>> run.scada().tripped, run.scada().dark_buses
        ({'F3-25': 'fault'}, ('25', '28', '31'))
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    if scenario.script.devices:
        raise InputError(f"{scenario.name}: real devices cannot wait to be stepped. Use run.")
    return SteppedRun(scenario.with_seed(seed), strategy, out, on_event)


def panel_of(run: SteppedRun) -> Panel:
    """What `scada` tells by name, as arrays."""
    return run._panel


def play_of(run: SteppedRun) -> Play:
    return run._play


def simulating_s(run: SteppedRun) -> float:
    """The real seconds that the run has taken, without those that its caller took to think."""
    return run._simulating_s


def _seconds(duration: str | float) -> float:
    try:
        seconds = parse_duration(duration) if isinstance(duration, str) else float(duration)
    except (ValueError, TypeError) as error:
        raise InputError(str(error)) from None
    if not seconds >= 0:
        raise InputError(f"cannot advance by {seconds:g} s. Give a time from 0 up.")
    return seconds
