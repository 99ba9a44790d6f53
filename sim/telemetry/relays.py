"""What relays with settings say and obey: fault records, and setting groups."""

from functools import partial

from ...grid.faults import Site
from ...scada.protocol.messages import FaultRecord, Group, SetGroup
from ..environment import Environment
from ..events import Regrouped
from ..field.plant import Plant
from ..field.protection.clearing import FaultProtection
from ..field.protection.relays import Relay
from .comms import Comms


class RelayLinks:
    """All of it goes by the RTU of the device's branch, so a fuse has no part in it."""

    def __init__(
        self,
        env: Environment,
        noise: float,
        plant: Plant,
        protection: FaultProtection,
        comms: Comms,
    ) -> None:
        self._env, self._plant, self._comms, self._noise = env, plant, comms, noise
        self._relays = protection.relays
        self._errors = env.stream("fault records")
        self._records: dict[int, FaultRecord] = {}
        protection.measured.append(self._record_fault)

    def send(self, request: SetGroup, client: str) -> None:
        branch = self._plant.circuit.branch_index.get(request.branch, -1)
        if (relay := self._relays.by_branch.get(branch)) and self._plant.circuit.has_rtu[branch]:
            arrive = partial(self._set_group, relay, request, client)
            self._comms.to_rtu(Site("branch", branch), arrive, command=True)

    def repeat_record(self, branch: int) -> None:
        """For a poll, as long as the flag that it belongs to is set."""
        record, flag = self._records.get(branch), self._plant.indicators.flags.get(branch)
        if record and flag and flag.t_s == record.t_s:
            self._comms.from_rtu(Site("branch", branch), record)

    def _set_group(self, relay: Relay, request: SetGroup, client: str) -> None:
        """Asked for a group that it lacks, it answers with the one that it stays in."""
        t_s, name = self._env.t_s, request.branch
        if request.group != relay.group and request.group in relay.device.groups:
            relay.group = request.group
            self._env.record(Regrouped(t_s=t_s, branch=name, group=relay.group, by=client))
            self._plant.settle([])
        answer = Group(t_s=t_s, branch=name, group=relay.group)
        self._comms.from_rtu(Site("branch", relay.device.branch), answer)

    def _record_fault(self, relay: Relay) -> None:
        branch, circuit = relay.device.branch, self._plant.circuit
        if not circuit.has_rtu[branch]:
            return
        by_phase_a, phases = relay.seen.fault_a, relay.seen.faulted_phases
        self._records[branch] = FaultRecord(
            t_s=self._env.t_s,
            branch=circuit.branch_ids[branch],
            phases="ca" if phases == "ac" else phases,
            current_a=round(float(by_phase_a.max()) * abs(self._errors.normal(1, self._noise)), 1),
        )
        self.repeat_record(branch)
