"""A station: switching by hand or by a program, with what SCADA and the estimator know."""

from collections.abc import Iterable, Sequence
from math import inf

from ..grid.errors import InputError
from ..grid.faults import Site
from ..grid.topology import Tree
from ..scada.protocol import messages as wire
from ..scada.protocol.scans import Heard
from .core import Controller
from .dispatch.execution import Execution, Progress
from .dispatch.islands.commanding import SourceExecution
from .frontend.voice import Voice
from .restoration.plans import SourceStep, Step


class Station:
    """A client whose decisions come from outside. What it is told goes out with its next answer.

    It sees commands through, as the controller does, but checks none of them.
    """

    def __init__(self, birth: wire.Birth, watcher: Controller, client: str) -> None:
        self.birth, self._circuit, self._client = birth, birth.network.circuit, client
        self.watcher, self.picture = watcher, watcher.picture
        self.tagged_sites: set[Site] = set()
        self.executions: dict[int, Execution] = {}
        self.commanding: dict[int, SourceExecution] = {}
        """By forming source."""
        self._voice = Voice(birth.speed)

    @property
    def t_s(self) -> float:
        return self._voice.t_s

    @property
    def wake_at_s(self) -> float | None:
        under_way = (
            each.wake_at_s for each in (*self.executions.values(), *self.commanding.values())
        )
        soonest_s = min([self.watcher.wake_at_s or inf, *under_way])
        return None if soonest_s == inf else soonest_s

    def switch(self, name: str) -> int:
        if not self._circuit.operable[branch := self.birth.network.branch_index(name)]:
            raise InputError(f"{name} has no switch.")
        return branch

    def operate(self, t_s: float, step: Step, by: str) -> None:
        execution = Execution(step, self.picture, t_s, self._voice.retry_s, careful=False, by=by)
        if self.executions.setdefault(execution.branch, execution) is not execution:
            raise InputError(f"{step.branch} is still carrying out a command.")

    def run_source(self, t_s: float, step: SourceStep, by: str) -> None:
        if (index := self._circuit.forming_index[step.source]) in self.commanding:
            raise InputError(f"{step.source} is still carrying out a command.")
        self.commanding[index] = SourceExecution(step, self.picture, t_s, self._voice.retry_s, by)

    def take_charge(self) -> None:
        self._voice.send(wire.TakeCharge())

    def patrol(self, site: Site) -> None:
        """The crew walks the whole section between switches."""
        circuit = self._circuit
        fixed = circuit.normally_closed & ~circuit.operable
        buses = circuit.name_buses(Tree(circuit, fixed, site.buses(circuit, fixed)).reached)
        branches = (site.name(circuit),) * (site.kind == "branch")
        self._voice.send(wire.Dispatch(task="patrol", buses=tuple(buses), branches=branches))

    def send_crew(self, switches: Iterable[str]) -> None:
        self._voice.send(wire.Dispatch(task="switch", branches=tuple(switches)))

    def listen(self, t_s: float, messages: Sequence[Heard]) -> list[wire.ControlMessage]:
        """Take in a frame, and follow up the commands. Returns what the watcher has to say."""
        self._voice.t_s = t_s
        said = self.watcher.step(t_s, messages)
        for message in messages:
            self._hear(message)
        self.follow_commands()
        return said

    def follow_commands(self) -> None:
        t_s = self.t_s
        for branch, execution in list(self.executions.items()):
            if (progress := execution.progress(t_s)) == "waiting":
                self._voice.send(*execution.prod(t_s))
            else:
                self._conclude(self.executions.pop(branch), progress)
        for index, commanding in list(self.commanding.items()):
            if (progress := commanding.progress(t_s)) == "waiting":
                self._voice.send(*commanding.prod(t_s))
            else:
                self._conclude_source(self.commanding.pop(index), progress)

    def _hear(self, message: Heard) -> None:
        if type(message) is wire.Ack and message.client == self._client:
            for execution in self.executions.values():
                execution.hear(message)
        elif type(message) is wire.Report:
            tagged, site = self.tagged_sites, Site.named(self._circuit, message.kind, message.id)
            (tagged.add if message.status == "tagged" else tagged.discard)(site)

    def _conclude(self, execution: Execution, progress: Progress) -> None:
        """For a subclass to note what has come of a command."""

    def _conclude_source(self, commanding: SourceExecution, progress: Progress) -> None:
        """Likewise."""
