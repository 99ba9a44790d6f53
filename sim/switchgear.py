"""What becomes of a command."""

from functools import cache, partial

from ..grid.faults import Site
from ..scada.protocol.messages import Ack, Command, Progress, Refusal, person
from .environment import Environment, Process
from .events import Refused, Stuck
from .field.plant import Plant
from .scenario.loading import Scenario
from .scenario.troubles import Spell
from .telemetry.comms import Comms
from .telemetry.rtus import Rtus
from .workforce.attendance import Attendant

_COMMANDS_REMEMBERED = 10_000


class Switchgear:
    """A command goes by radio to a crew at the switch, if there is one, and else to its RTU."""

    def __init__(
        self,
        env: Environment,
        scenario: Scenario,
        plant: Plant,
        rtus: Rtus,
        comms: Comms,
        attendant: Attendant,
    ) -> None:
        self._env, self._plant, self._script = env, plant, scenario.script
        self._rtus, self._comms, self._attendant = rtus, comms, attendant
        # A stream for each switch, so that all strategies meet the same ones that stick.
        self._chance = cache(lambda branch: env.stream(f"sticking {branch}"))
        self.stuck_spells: list[tuple[int, Spell]] = []
        self._stuck_until_s: dict[int, float] = {}
        self._last_acks: dict[tuple[str, str], Ack] = {}

    def send(self, command: Command, client: str) -> None:
        branch = self._plant.circuit.branch_index.get(command.branch)
        if branch is not None and self._by_rtu(branch):
            arrive = partial(self._receive, command, client)
            self._comms.to_rtu(Site("branch", branch), arrive, command=True)
        else:
            self._receive(command, client)

    def _by_rtu(self, branch: int) -> bool:
        return bool(self._plant.circuit.remote[branch]) and not self._attendant.attends(branch)

    def _receive(self, command: Command, client: str) -> None:
        if ack := self._last_acks.get((client, command.id)):
            self._answer(command, ack)
        elif reason := self._refusal(command):
            t_s, name, action = self._env.t_s, command.branch, command.action
            by = person(client, command.by)
            self._env.record(Refused(t_s=t_s, branch=name, action=action, by=by, reason=reason))
            self._acknowledge(command, client, "refused", reason)
        else:
            self._accept(command, client)

    def _refusal(self, command: Command) -> Refusal | None:
        plant, circuit = self._plant, self._plant.circuit
        branch = circuit.branch_index.get(command.branch)
        if self._env.t_s > command.expires_s:
            return "expired"
        if branch is None:
            return "unknown_branch"
        if not circuit.operable[branch]:
            return "not_a_switch"
        if branch in plant.tagged_switches:
            return "tagged"
        if branch in plant.moving:
            return "in_motion"
        if not (circuit.remote[branch] or self._attendant.attends(branch)):
            return "no_crew"
        if command.only_if_dead and plant.flow.i_a[branch]:
            return "under_load"
        decided_s = self._env.t_s if command.decided_s is None else command.decided_s
        return "overtaken" if command.action == "close" and decided_s < plant.last_tag_s else None

    def _accept(self, command: Command, client: str) -> None:
        plant = self._plant
        branch = plant.circuit.branch_index[command.branch]
        by_hand = self._attendant.attends(branch)
        self._acknowledge(command, client, "accepted")
        plant.reclosing.discard(branch)
        if plant.closed[branch] != (command.action == "close"):
            plant.moving.add(branch)
        if by_hand:
            self._attendant.stay()
        self._env.process(self._move(branch, command, client, by_hand))

    def _move(self, branch: int, command: Command, client: str, by_hand: bool) -> Process:
        plant, outcome, by = self._plant, "reached", person(client, command.by)
        self._report(branch, by_hand)
        if branch in plant.drives:
            outcome = "reached" if (yield plant.drives[branch](command.action, by)) else "failed"
            plant.moving.discard(branch)
            self._report(branch, by_hand)
        elif branch in plant.moving:
            yield self._env.timeout(self._script.scada.switch_time_s)
            plant.moving.remove(branch)
            was_closed = plant.closed[branch]
            if not by_hand and self._sticks(branch):
                outcome = "failed"
                self._env.record(Stuck(t_s=self._env.t_s, branch=command.branch))
            elif command.only_if_dead and plant.flow.i_a[branch]:
                outcome = "failed"
            elif plant.closed[branch] != (command.action == "close"):
                plant.operate(branch, command.action, by)
            if by_hand or plant.closed[branch] == was_closed:
                self._report(branch, by_hand)
        self._acknowledge(command, client, outcome)

    def _sticks(self, branch: int) -> bool:
        t_s, settings = self._env.t_s, self._script.switches
        if settings.stick and self._chance(branch).random() < settings.stick:
            self._stuck_until_s[branch] = t_s + settings.stuck_for_s
        scripted = (at == branch and spell.holds_at(t_s) for at, spell in self.stuck_spells)
        return t_s < self._stuck_until_s.get(branch, 0) or any(scripted)

    def _report(self, branch: int, by_hand: bool) -> None:
        (self._rtus.tell if by_hand else self._rtus.report)([branch])

    def _acknowledge(
        self, command: Command, client: str, status: Progress, reason: Refusal | None = None
    ) -> None:
        ack = Ack(
            t_s=self._env.t_s, client=client, command=command.id, status=status, reason=reason
        )
        self._last_acks[client, command.id] = ack
        if len(self._last_acks) > _COMMANDS_REMEMBERED:
            del self._last_acks[next(iter(self._last_acks))]
        self._answer(command, ack)

    def _answer(self, command: Command, ack: Ack) -> None:
        branch = self._plant.circuit.branch_index.get(command.branch)
        if branch is not None and self._by_rtu(branch):
            self._comms.from_rtu(Site("branch", branch), ack)
        else:
            self._comms.radio(ack)
