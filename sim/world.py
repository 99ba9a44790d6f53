"""The simulated grid, put together: messages go in, and messages and events come out."""

from ..grid.limits import Limits
from ..scada.messages import Birth, Command, FieldMessage, Note, Poll
from .environment import Environment, Process
from .events import Listener, Said
from .faults import fault
from .loads import Loads
from .plant import Plant
from .rtus import Rtus
from .safety import SafetyWatch
from .scenario import Scenario
from .switchgear import Switchgear


class World:
    def __init__(self, scenario: Scenario, record: Listener) -> None:
        script, circuit = scenario.script, scenario.network.circuit
        self.scenario = scenario
        self.outbox: list[FieldMessage] = []
        send = self.outbox.append
        self.env = env = Environment(script.seed, record)

        loads = Loads(env, scenario)
        limits = Limits.of(circuit, script.rules.v_min_pu, script.rules.v_max_pu)
        self.plant = Plant(env, circuit, limits, loads.draw_kva())
        env.process(self._follow(loads))
        self._rtus = Rtus(env, self.plant, script.scada, send)
        self._switchgear = Switchgear(env, self.plant, self._rtus, script.scada, send)
        SafetyWatch(env, self.plant)
        for each in script.faults:
            site = each.site(scenario.network)
            env.process(fault(env, self.plant, site, each.at_s, each.repair_s, send))

    def introduce(self, speed: float | None) -> list[FieldMessage]:
        """A birth and a snapshot, for a client that has said hello."""
        script = self.scenario.script
        birth = Birth(
            start=script.start,
            speed=speed,
            network=self.scenario.network,
            patterns={name: each.pattern for name, each in self.scenario.classes.items()},
            rules=script.rules,
        )
        return [birth, *self._rtus.snapshot()]

    def receive(self, message: Command | Poll | Note, client: str, delay_s: float) -> None:
        if isinstance(message, Note):
            said = Said(t_s=self.env.t_s, by=client, topic=message.topic, text=message.text)
            self.env.record(said)
        else:
            self.env.process(self._deliver(message, client, delay_s))

    def _deliver(self, message: Command | Poll, client: str, delay_s: float) -> Process:
        yield self.env.timeout(delay_s)
        if isinstance(message, Command):
            self._switchgear.receive(message, client)
        else:
            index = self.plant.circuit.branch_index
            self._rtus.report(index[branch] for branch in message.branches if branch in index)

    def _follow(self, loads: Loads) -> Process:
        while True:
            yield self.env.timeout(self.scenario.script.loads.step_s)
            self.plant.set_demand(loads.draw_kva())
