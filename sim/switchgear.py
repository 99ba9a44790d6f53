"""What becomes of a command."""

from collections.abc import Callable

from ..scada.messages import Ack, Command, FieldMessage, Progress, Refusal
from .environment import Environment, Process
from .events import Refused
from .plant import Plant
from .rtus import Rtus
from .script import Scada

_COMMANDS_REMEMBERED = 10_000


class Switchgear:
    def __init__(
        self,
        env: Environment,
        plant: Plant,
        rtus: Rtus,
        settings: Scada,
        send: Callable[[FieldMessage], None],
    ) -> None:
        self._env, self._plant, self._rtus = env, plant, rtus
        self._settings, self._send = settings, send
        self._last_acks: dict[tuple[str, str], Ack] = {}

    def receive(self, command: Command, client: str) -> None:
        if ack := self._last_acks.get((client, command.id)):
            self._send(ack)
        elif reason := self._refusal(command):
            self._refuse(command, client, reason)
        else:
            self._accept(command, client)

    def _refusal(self, command: Command) -> Refusal | None:
        circuit = self._plant.circuit
        branch = circuit.branch_index.get(command.branch)
        if self._env.t_s > command.expires_s:
            return "expired"
        if branch is None:
            return "unknown_branch"
        if not circuit.operable[branch]:
            return "not_a_switch"
        return "in_motion" if branch in self._rtus.moving else None

    def _refuse(self, command: Command, client: str, reason: Refusal) -> None:
        t_s, branch, action = self._env.t_s, command.branch, command.action
        self._env.record(Refused(t_s=t_s, branch=branch, action=action, by=client, reason=reason))
        self._acknowledge(command, client, "refused", reason)

    def _accept(self, command: Command, client: str) -> None:
        branch = self._plant.circuit.branch_index[command.branch]
        self._acknowledge(command, client, "accepted")
        if self._plant.closed[branch] != (command.action == "close"):
            self._rtus.moving.add(branch)
        self._rtus.report([branch])
        self._env.process(self._move(branch, command, client))

    def _move(self, branch: int, command: Command, client: str) -> Process:
        if branch in self._rtus.moving:
            yield self._env.timeout(self._settings.switch_time_s)
            self._rtus.moving.remove(branch)
            if self._plant.closed[branch] != (command.action == "close"):
                self._plant.operate(branch, command.action, by=client)
            else:
                self._rtus.report([branch])
        self._acknowledge(command, client, "reached")

    def _acknowledge(
        self, command: Command, client: str, status: Progress, reason: Refusal | None = None
    ) -> None:
        ack = Ack(
            t_s=self._env.t_s, client=client, command=command.id, status=status, reason=reason
        )
        self._last_acks[client, command.id] = ack
        if len(self._last_acks) > _COMMANDS_REMEMBERED:
            del self._last_acks[next(iter(self._last_acks))]
        self._send(ack)
