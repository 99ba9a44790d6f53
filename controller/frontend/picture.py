"""The latest that the field has said. It is trusted over anything that the controller expects."""

import logging
from collections.abc import Mapping

import numpy as np

from ...grid.arrays import Mask, Reals
from ...grid.circuit import Circuit
from ...grid.faults import Site
from ...grid.protection.devices import Device
from ...grid.topology import Tree, island
from ...scada.protocol.messages import Attendance, Group, Job, Report, Status, Tag
from ...scada.protocol.scans import PointTable, Scan
from .sources import SourcePicture

log = logging.getLogger(__name__)


class Picture:
    """The positions, indicators, readings and crews' reports, as last heard."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.closed: Mask = circuit.normally_closed.copy()
        """A switch in motion counts as where it was."""
        self.changed_s = 0.0
        """When a switch last moved."""
        self.commanded_s = np.inf
        """When the command was given whose outcome is awaited, if there is one."""
        self.quickest_move_s = np.inf
        """The least time that a commanded move has taken."""
        self.revision = 0
        """It grows with each status that has anything to say."""
        self._table = table = PointTable(circuit)
        self.points = points = table.points
        currents = slice(points.first_current, points.first_voltage)
        self.heard_s: Reals = table.t_s[: points.first_current]
        """The time of each switch's latest status."""
        self.faulty: Mask = np.zeros(circuit.branch_count, bool)
        """The switches that do not know where they are. They count as where they were."""
        self.blind: Mask = self.faulty.copy()
        """The indicators that cannot be relied on."""
        self.tagged: Mask = self.faulty.copy()
        self.assumed: set[int] = set()
        """The switches that count as closed only because they may be."""
        self.unusual: dict[int, Status] = {}
        """The statuses that show a flag, a trip or a movement."""
        self.current_a: Reals = table.values[currents]
        """By branch: its meter's latest reading; NaN if there is none, or it is not good."""
        self.metered_s: Reals = table.t_s[currents]
        """When that reading was taken."""
        self.source_pu: Reals = table.values[points.first_voltage : points.first_voltmeter]
        self.voltage_pu: Reals = table.values[points.first_voltmeter :]
        """By voltmeter: its latest reading; NaN if there is none."""
        self.voltage_read_s: Reals = table.t_s[points.first_voltmeter :]
        self.found: set[Site] = set()
        """The faults that crews have found, and not yet repaired."""
        self.by_current: dict[int, tuple[float, Reals]] = {}
        """By relay: the time of its last fault record, and how possible that makes each bus."""
        self.reported_s: dict[Site, float] = {}
        """When a crew last reported on each place."""
        self.groups: dict[int, int] = {}
        """By branch: the setting group of each device that has said it."""
        self.group_heard_s: dict[int, float] = {}
        self.attendance = Attendance(branches=(), until_s=0)
        self.sources = SourcePicture(circuit)
        self._permits: dict[str, Site] = {}
        self._live = self._on_grid = circuit.is_source
        self._live_key: object = None
        self._islands: list[int] = []

    def live(self) -> Mask:
        """The same array as before, until a switch moves or a source comes or goes."""
        working, circuit = self.source_pu > 0, self.circuit
        key = self.closed.tobytes() + working.tobytes(), self.sources.forming
        if key != self._live_key:
            self._live = self._on_grid = Tree(
                circuit, self.closed, circuit.sources[working]
            ).reached
            self._live_key, self._islands = key, []
            for index in sorted(self.sources.forming):
                if not self._live[bus := circuit.forming_bus.item(index)]:
                    self._live = self._live | island(circuit, self.closed, bus)
                    self._islands.append(index)
        return self._live

    def on_grid(self) -> Mask:
        """The buses that are live, but for those in islands."""
        self.live()
        return self._on_grid

    def islands(self) -> list[int]:
        """The sources that hold one. Of one that seems joined to another, news is on its way."""
        self.live()
        return self._islands

    def root_pu(self) -> Reals:
        """`source_pu`, with the islands' sources too if there are any."""
        islands = self.sources.forming and self.islands()
        return self.circuit.root_pu(self.source_pu, islands) if islands else self.source_pu

    def under_permit(self) -> Mask:
        """The buses at which people work, or wait to."""
        buses = np.zeros(self.circuit.bus_count, bool)
        for site in self._permits.values():
            buses[site.buses(self.circuit, self.closed)] = True
        return buses

    def hear_job(self, job: Job) -> None:
        rows = self.circuit.bus_index if job.kind == "bus" else self.circuit.branch_index
        if job.status == "released":
            self._permits.pop(job.id, None)
        elif job.place in rows:
            self._permits[job.id] = Site(job.kind, rows[job.place])

    def hear_points(self, scan: Scan) -> bool:
        """True if any of them is a measurement."""
        news, measured = self._table.hear(scan)
        for message in news:
            if isinstance(message, Status):
                self._apply_status(self.circuit.branch_index[message.branch], message)
        return measured

    def hear_tag(self, tag: Tag) -> None:
        if tag.branch in self.circuit.branch_index:
            self.tagged[self.circuit.branch_index[tag.branch]] = tag.hung

    def hear_group(self, group: Group, devices: Mapping[int, Device]) -> None:
        branch = self.circuit.branch_index.get(group.branch, -1)
        if branch not in devices or group.group not in devices[branch].groups:
            log.warning("Ignored an unknown setting group: %r", group)
        elif group.t_s >= self.group_heard_s.get(branch, -np.inf):
            self.groups[branch], self.group_heard_s[branch] = group.group, group.t_s

    def hear_crew(self, report: Report) -> None:
        rows = self.circuit.bus_index if report.kind == "bus" else self.circuit.branch_index
        if report.id not in rows:
            log.warning("Ignored a report on an unknown place: %r", report)
            return
        site = Site(report.kind, rows[report.id])
        self.reported_s[site] = report.t_s
        (self.found.discard if report.status == "repaired" else self.found.add)(site)

    def doubt(self, branch: int, since_s: float) -> None:
        """A switch that may have moved unseen counts as closed: no plan then loops or energises."""
        self.closed[branch] = True
        self.assumed.add(branch)
        self._table.values[branch] = np.nan  # so that its next status is news, whatever it says
        self.changed_s = max(self.changed_s, since_s)

    def _apply_status(self, branch: int, status: Status) -> None:
        self.revision += 1
        self.faulty[branch] = status.quality == "invalid" or status.position == "bad"
        self.blind[branch] = status.quality == "questionable"
        settled = status.position in ("open", "closed") and not self.faulty[branch]
        if settled:
            self.assumed.discard(branch)
        if settled and self.closed[branch] != (status.position == "closed"):
            self.closed[branch] = status.position == "closed"
            self.changed_s = max(self.changed_s, status.t_s)
        if status.indicator != "clear" or status.tripped or status.position == "intermediate":
            self.unusual[branch] = status
        else:
            self.unusual.pop(branch, None)
