"""Playing one year, and counting its interruptions by bus and by the day that they began."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from ...controller.core import Controller
from ...controller.dispatch.crews.rules import load_rule
from ...controller.strategies.loading import load_strategy
from ...grid.arrays import Reals
from ...grid.errors import InputError
from ...grid.network import Network
from ...scada.durations import DAY_S, HOUR_S, MINUTE_S, YEAR_S
from ...scada.protocol.messages import Birth, ControlMessage, Dispatch
from ...scada.protocol.scans import Heard
from ...scada.protocol.session import Core, Session
from ...scada.transport.links import MemoryLink
from ...sim.clocks import Lockstep
from ...sim.events import Event, Faulted, Repaired
from ...sim.scenario.loading import Scenario
from ..comparing.trials import Row, Trial
from ..running.outages import Outage, Outages
from ..running.playing import Play
from ..running.record import Header, new_run_id
from ..running.scores import is_sustained

MOST_YEARS = 100_000


@dataclass(frozen=True, eq=False)
class Years:
    """All that a worker needs. A trial's case is the year, counted from 0."""

    scenario: Scenario
    manual_switching_s: float
    """No crew goes to a switch sooner than this after a fault."""

    def command(self, trial: Trial) -> str:
        return f"Year {trial.case + 1} of seed {self.scenario.script.seed}"

    def play(self, trial: Trial, status: str = "ok") -> Row:
        if status != "ok":
            raise InputError(f"{self.command(trial)} {status}, with the strategy {trial.strategy}.")
        # Another seed shares no year with this one.
        scenario = self.scenario.with_seed(self.scenario.script.seed * MOST_YEARS + trial.case)
        log, strategy = _Log(scenario.network), load_strategy(trial.strategy)

        def control_room(birth: Birth) -> Core:
            controller = Controller(birth, strategy, dispatch=load_rule(trial.strategy))
            return _Unhurried(controller, log.standing_s, self.manual_switching_s)

        header = Header.of(scenario, new_run_id(), trial.strategy)
        link = MemoryLink(Session(control_room))
        scores = Play(scenario, header, link, Lockstep(), on_event=log.follow).to_the_end()
        by_bus, by_day = log.tallies(scores.simulated_s, scores.energy_not_supplied_kwh)
        counts = {"faults": log.faults, "left_dark": scores.customers_out_at_end > 0}
        counts["strategy_failures"] = scores.strategy_failures
        return {"year": trial.case, "by_bus": by_bus, "by_day": by_day} | counts


class _Log:
    """The outages and the faults of one year."""

    def __init__(self, network: Network) -> None:
        self._circuit, self._outages = network.circuit, Outages(network)
        self._over: list[tuple[Outage, float]] = []
        self.faults = 0
        self.standing_s: dict[str, float] = {}
        """By the place of each fault that is not known to be repaired: when it struck."""

    def follow(self, event: Event) -> None:
        self._over += [(each, event.t_s) for each in self._outages.follow(event)]
        if isinstance(event, Faulted):
            self.faults += 1
            self.standing_s[event.id] = event.t_s
        elif isinstance(event, Repaired):
            self.standing_s.pop(event.id, None)

    def tallies(self, end_s: float, energy_kwh: float) -> tuple[Reals, dict[int, Reals]]:
        """The fields of a `Tally`: by bus, for its mean customer; and by day, summed over all."""
        circuit, by_day = self._circuit, {}
        by_bus, rated_kwh = np.zeros((4, circuit.bus_count)), 0.0
        for outage, until_s in [*self._over, *((each, end_s) for each in self._outages.standing())]:
            bus, length_s = circuit.bus_index[outage.bus], until_s - outage.since_s
            customers = circuit.customers[bus]
            share = outage.customers / customers if customers else 1.0
            kwh = max(circuit.load_kva[bus].real, 0) * length_s / HOUR_S
            rated_kwh += share * kwh
            if outage.since_s < YEAR_S:
                figures = (
                    (1, length_s / MINUTE_S, 0, kwh) if is_sustained(length_s) else (0, 0, 1, 0)
                )
                by_bus[:, bus] += (added := share * np.array(figures))
                day = int(outage.since_s // DAY_S)
                by_day[day] = by_day.get(day, 0) + added * [customers, customers, customers, 1]
        to_truth = np.array([1, 1, 1, energy_kwh / rated_kwh if rated_kwh else 0])
        return by_bus * to_truth[:, None], {day: each * to_truth for day, each in by_day.items()}


class _Unhurried:
    """A controller whose call for a crew at a switch is put off, as the analysis has it."""

    def __init__(self, core: Core, standing_s: dict[str, float], wait_s: float) -> None:
        self._core, self._standing_s, self._wait_s = core, standing_s, wait_s
        self._held: Dispatch | None = None

    @property
    def wake_at_s(self) -> float | None:
        own_s = self._core.wake_at_s
        return min(self._due_s, inf if own_s is None else own_s) if self._held else own_s

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[ControlMessage]:
        said: list[ControlMessage] = []
        for message in self._core.step(t_s, messages):
            if isinstance(message, Dispatch) and message.task == "switch":
                self._held = message
            else:
                said.append(message)
        if self._held and t_s >= self._due_s:
            said.append(self._held)
            self._held = None
        return said

    @property
    def _due_s(self) -> float:
        return round(max(self._standing_s.values(), default=-inf) + self._wait_s, 3)
