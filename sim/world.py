"""The simulated grid, put together: messages go in, and messages and events come out."""

from collections.abc import Callable
from functools import partial

from ..grid.faults import Site
from ..scada.devices.device import Publish
from ..scada.protocol.crews import Assign, Etr
from ..scada.protocol.islands import SourceCommand
from ..scada.protocol.messages import (
    CONTROLLER,
    Birth,
    Command,
    Dispatch,
    Estimate,
    Note,
    Notice,
    Permit,
    Poll,
    Proposal,
    Request,
    SetGroup,
    Tag,
    TakeCharge,
    Verdict,
)
from ..scada.protocol.scans import Heard
from .environment import Environment, Process
from .events import Estimated, Listener, Promised, Said
from .field.islands import Islands
from .field.loads import TrueLoads
from .field.plant import Plant
from .field.protection.clearing import FaultProtection
from .field.protection.overload import OverloadRelays
from .field.safety import SafetyWatch
from .random_faults import schedule_random_faults
from .scenario.loading import Scenario
from .scenario.planning_data import told_cold_load, told_patterns, told_roster
from .scenario.troubles import (
    TABLE_OF,
    Injection,
    RtuOutage,
    ScriptedCall,
    ScriptedFault,
    ScriptedMessage,
    StuckSwitch,
)
from .switchgear import Switchgear
from .telemetry.bench import Bench
from .telemetry.comms import Comms
from .telemetry.relays import RelayLinks
from .telemetry.rtus import Rtus
from .telemetry.sources import SourceLinks
from .weather.damage import wind_faults
from .weather.wind import Wind
from .workforce.attendance import Attendant
from .workforce.crews import Crews
from .workforce.customers import Customers
from .workforce.desk_radio import DeskRadio
from .workforce.permits import Permits
from .workforce.repairs import Repairs
from .workforce.tags import Tags


def _to_nobody(_topic: str, _payload: bytes) -> None:
    pass


class World:
    """The plant, its protection, telemetry and workforce, wired up for one scenario."""

    def __init__(self, scenario: Scenario, record: Listener, publish: Publish = _to_nobody) -> None:
        script = scenario.script
        self.scenario = scenario
        self.env = env = Environment(script.seed, record)
        self._comms = comms = Comms(env, scenario)
        self.outbox = comms.outbox
        self.wind = Wind(script.wind, scenario.network) if script.wind else None

        loads = TrueLoads(env, scenario)
        self.plant = plant = Plant(env, scenario, loads)
        env.process(self._follow(loads))
        for change in script.demand_changes:
            env.after(change.at_s, plant.follow_load)
            env.after(change.until_s, plant.follow_load)
        protection = FaultProtection(env, scenario, plant)
        if script.overload:
            OverloadRelays(env, plant, script.overload)
        SafetyWatch(env, plant)

        self._rtus = rtus = Rtus(env, scenario, plant, comms)
        self._relays = RelayLinks(env, script.scada.fault_current_noise, plant, protection, comms)
        self._sources = None
        if plant.circuit.forming:
            islands = Islands(env, plant, script.generators.return_s)
            self._sources = SourceLinks(env, script.scada, plant, islands, comms)
        self.bench = Bench(env, scenario, plant, rtus, publish)
        self._crews = crews = Crews(env, scenario, comms)
        self._desk = desk = DeskRadio(env, plant, comms)
        self._attendant = Attendant(env, plant.circuit, rtus, comms, crews)
        self._switchgear = Switchgear(env, scenario, plant, rtus, comms, self._attendant)
        self._permits = permits = Permits(env, plant, comms, desk)
        self._tags = Tags(env, plant, comms, permits)
        self._repairs = Repairs(env, scenario, plant, rtus, comms, crews, desk, permits, self.wind)
        self._customers = Customers(env, script.calls, plant, comms, self._repairs.hear_call)
        for table in TABLE_OF.values():
            for trouble in getattr(script, table):
                self.inject(trouble)
        for plan in script.planned_work:
            env.process(permits.planned(plan.site(scenario.network), plan))
        schedule_random_faults(env, scenario, self._repairs)
        if self.wind:
            for each in wind_faults(self.wind, scenario.network, env.stream("wind")):
                fault = each.site, each.repair_s, each.temporary
                self._at(each.at_s, partial(self._repairs.strike, *fault))

    def inject(self, trouble: Injection) -> None:
        network = self.scenario.network
        match trouble:
            case ScriptedFault():
                fault = trouble.site(network), trouble.repair_s, trouble.temporary, trouble
                self._at(trouble.at_s, partial(self._repairs.strike, *fault))
            case StuckSwitch():
                spell = network.branch_index(trouble.branch), trouble
                self._switchgear.stuck_spells.append(spell)
                self.plant.trip_failures += [spell] * trouble.fails_to_trip
            case RtuOutage():
                self._comms.outages.append((trouble.site(network), trouble))
            case ScriptedCall():
                bus = network.bus_index(trouble.bus)
                self._at(trouble.at_s, partial(self._customers.ring, bus, trouble.text))
            case ScriptedMessage():
                self._at(trouble.at_s, partial(self._pass_on, trouble))

    def introduce(self, speed: float | None) -> list[Heard]:
        """A birth and a snapshot, for a client that has said hello."""
        script = self.scenario.script
        birth = Birth(
            start=script.start,
            speed=speed,
            network=self.scenario.network,
            patterns=told_patterns(self.scenario, self.env.stream),
            rules=script.rules,
            cold_load=told_cold_load(self.scenario, self.env.stream),
            overload_pickup=script.overload.pickup if script.overload else None,
            scan_s=script.scada.period_s,
            integrity_s=script.scada.integrity_s,
            crews=told_roster(self.scenario, self._crews.members),
        )
        return [birth, *self._comms.snapshot()]

    def receive(self, message: Request, client: str, delay_s: float) -> None:
        if isinstance(message, Note):
            self._note(client, message.topic, message.text)
        elif isinstance(message, Estimate):
            self.env.record(Estimated(t_s=self.env.t_s, **message.model_dump(exclude={"type"})))
        elif isinstance(message, Etr):
            buses = tuple(each for each in message.buses if each in self.plant.circuit.bus_index)
            self.env.record(Promised(t_s=self.env.t_s, buses=buses, at_s=message.at_s))
        else:
            self.env.after(delay_s, partial(self._deliver, message, client))

    def _deliver(self, message: Request, client: str) -> None:
        circuit = self.plant.circuit
        match message:
            case Command():
                self._switchgear.send(message, client)
            case SetGroup():
                self._relays.send(message, client)
            case SourceCommand() if self._sources:
                self._sources.send(message, client)
            case Poll():
                for branch in _known(message.branches, circuit.branch_index):
                    answer = partial(self._answer_poll, branch)
                    self._comms.to_rtu(Site("branch", branch), answer, command=False)
            case Dispatch(task="switch"):
                self._attendant.send_to(_known(message.branches, circuit.branch_index))
            case Dispatch():
                area = [Site("bus", row) for row in _known(message.buses, circuit.bus_index)]
                area += [
                    Site("branch", row) for row in _known(message.branches, circuit.branch_index)
                ]
                self._repairs.patrols.send(frozenset(area), area if message.in_order else ())
            case TakeCharge():
                self._repairs.reclosing.control_room_in_charge = True
                self._desk.is_staffed |= message.staffed
                if message.dispatches or client == CONTROLLER:
                    self._crews.dispatched = message.dispatches
            case Assign():
                self._crews.assign(message)
            case Proposal():
                self._comms.radio(message)
                if message.stands and (operator := self.scenario.script.operator):
                    verdict = Verdict(proposal=message.id, approved=True)
                    self.receive(verdict, "operator", operator.approves_after_s)
            case Tag():
                self._tags.hear(message, client)
            case Permit():
                self._permits.hear(message, client)
            case Verdict():
                verb = "Approves" if message.approved else "Rejects"
                self._note(client, "verdict", f"{verb} proposal {message.proposal}.")
                self._comms.radio(message)
            case _:
                pass

    def _answer_poll(self, branch: int) -> None:
        self._relays.repeat_record(branch)
        self._rtus.report([branch])

    def _at(self, t_s: float, action: Callable[[], None]) -> None:
        self.env.after(max(t_s - self.env.now, 0), action)

    def _pass_on(self, message: ScriptedMessage) -> None:
        self._note(message.by, "message", message.text)
        self._comms.radio(Notice(t_s=self.env.t_s, **message.model_dump(exclude={"at_s"})))

    def _note(self, client: str, topic: str, text: str) -> None:
        self.env.record(Said(t_s=self.env.t_s, by=client, topic=topic, text=text))

    def _follow(self, loads: TrueLoads) -> Process:
        while True:
            yield self.env.timeout(self.scenario.script.loads.step_s)
            loads.wander()
            self.plant.follow_load()


def _known(names: tuple[str, ...], index: dict[str, int]) -> list[int]:
    return [index[name] for name in names if name in index]
