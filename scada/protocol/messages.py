"""Everything that crosses the wire. `docs/protocol.md` explains how it is used.

Times are simulated seconds since the start of the run.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, NaiveDatetime, model_validator

from ...grid.faults import Indication
from ...grid.model import Name, added
from ...grid.network import Network
from .base import Message, Seconds, Word
from .crews import Assign, CrewStatus, Etr, Roster, Ticket
from .islands import ProposedSourceStep, SourceAction, SourceCommand, SourceStatus
from .patterns import LoadPattern
from .recovery import ColdLoad
from .rules import Rules

CONTROLLER = "controller"
"""The client whose answers a lockstep run waits for."""
STRATEGY_FAILURE = "strategy_failure"
"""The topic of the notes that a run's scores count."""
HINT_OFFERED, HINT_USED = "hint_offered", "hint_used"
UNAPPROVED, CREW_REQUESTED = "unapproved", "crew_requested"
"""The topics of a desk's notes that a drill's assessment counts."""

Action = Literal["open", "close"]
Position = Literal["open", "closed", "intermediate", "bad"]
Quality = Literal["good", "questionable", "invalid"]
Trip = Literal["fault", "overload"]
Progress = Literal["refused", "accepted", "reached", "failed"]
Refusal = Literal[
    "unknown_branch",
    "not_a_switch",
    "expired",
    "in_motion",
    "no_crew",
    "under_load",
    "overtaken",
    "tagged",
]
PatrolStatus = Literal["ordered", "found_fault", "found_nothing"]
JobStatus = Literal["requested", "issued", "finished", "released"]
Dismissal = Literal["refused", "replaced"]


def person(client: str, by: str | None) -> str:
    """How the record names the sender of a request."""
    return f"{client} {by}" if by else client


class Birth(Message):
    """What a control room knows in advance. The latest value of every point follows it."""

    type: Literal["birth"] = "birth"
    start: NaiveDatetime
    """Local date and time at second 0."""
    speed: float | None = Field(gt=0)
    """Simulated seconds per real second, or null in lockstep."""
    network: Network
    """The network model, in its normal state."""
    patterns: dict[str, LoadPattern]
    """The load to expect at each hour, by consumer class."""
    rules: Rules
    """The limits and operating rules."""
    cold_load: ColdLoad | None = None
    """How loads typically return after an outage. Each true load differs."""
    overload_pickup: float | None = added(None, gt=0)
    """The multiple of its ampacity above which a breaker trips, if it does so on overload."""
    scan_s: float | None = added(None, gt=0)
    """How often meters report, in seconds."""
    integrity_s: float | None = added(None, gt=0)
    """How often every RTU reports its status unasked, in seconds."""
    crews: Roster | None = added(None)
    """The crews that can be dispatched, if any."""


class Death(Message):
    """The field has stopped. `lost` comes from the broker, and the field may yet return."""

    type: Literal["death"] = "death"
    reason: Literal["finished", "interrupted", "lost"]
    """Whether the run came to its end, was stopped, or lost its link to the broker."""


class Part(Message):
    """A piece of a frame that is too large for the broker, under that frame's `run` and `seq`."""

    type: Literal["part"] = "part"
    number: int = Field(ge=1)
    """Its place among the pieces, from 1."""
    of: int = Field(ge=1)
    """How many there are."""
    data: str
    """Joined in order, these are the frame's JSON, compressed with zlib, in Base64."""


class Point(Message):
    """One value that a remote terminal unit (RTU) reports."""

    t_s: Seconds
    """When the value was taken, in simulated seconds."""
    seq: int
    """Of two values of one point, that with the higher number is the newer."""
    quality: Quality = "good"
    """How far to trust it. A status is `questionable` if only its indicator is unknown."""


class Status(Point):
    """A switch or breaker, and its fault indicators."""

    type: Literal["status"] = "status"
    branch: Name
    """The id of its branch."""
    position: Position
    """`intermediate` while it travels, and `bad` if its position cannot be told."""
    tripped: Trip | None = None
    """Why protection opened it, until it is next operated."""
    reclosing: bool = False
    """A recloser has shots left, and will close by itself."""
    indicator: Indication = "clear"
    """Where fault current last went. Stays set until supply returns or a crew resets it."""
    flagged_s: Seconds | None = None
    """When the indicator was set. All that saw one fault current give the same time."""


class Current(Point):
    """A meter's reading."""

    type: Literal["current"] = "current"
    branch: Name
    """The id of the metered branch."""
    current_a: float = Field(ge=0, le=1e9)
    """The current, in amperes."""


class Voltage(Point):
    """The voltage at a source, or at a bus with a voltmeter: that of its lowest phase."""

    type: Literal["voltage"] = "voltage"
    bus: Name
    """The id of the bus."""
    voltage_pu: float = Field(ge=0, le=10)
    """The voltage, per unit."""


class Report(Message):
    """Word from a crew about one bus or branch."""

    type: Literal["report"] = "report"
    t_s: Seconds
    """When it was given, in simulated seconds."""
    kind: Literal["bus", "branch"]
    """Whether `id` names a bus or a branch."""
    id: Name
    """The place of the fault."""
    status: Literal["found", "tagged", "repaired"]
    """While it is `tagged`, the crew is at work there."""


class Attendance(Message):
    """A crew stands at these switches, and carries out commands to them until `until_s`."""

    type: Literal["attendance"] = "attendance"
    branches: tuple[Name, ...]
    """The ids of the switches."""
    until_s: Seconds
    """When the crew leaves, in simulated seconds."""


class Call(Message):
    """A customer says that the power is out."""

    type: Literal["call"] = "call"
    t_s: Seconds
    """When the call came, in simulated seconds."""
    bus: Name
    """The id of the customer's bus."""
    text: str = added("", max_length=2000)
    """What else the customer says."""


class Notice(Message):
    """Somebody outside the control room says something to the people in it."""

    type: Literal["notice"] = "notice"
    t_s: Seconds
    """When it was said, in simulated seconds."""
    by: Name
    """Who says it."""
    text: str = Field(max_length=2000)
    """What they say."""
    urgent: bool = False
    """Whether somebody is in danger."""
    bus: Name | None = None
    """The id of the bus that it is about, if any."""
    branch: Name | None = None
    """The id of the branch that it is about, if any."""


class Patrol(Message):
    """A patrol of these buses and branches is `ordered`, or is over."""

    type: Literal["patrol"] = "patrol"
    t_s: Seconds
    """When, in simulated seconds."""
    buses: tuple[Name, ...]
    """The ids of the buses."""
    branches: tuple[Name, ...]
    """The ids of the branches."""
    status: PatrolStatus
    """What has come of it."""


class Job(Message):
    """A crew's work at one bus or branch, which needs a permit."""

    type: Literal["job"] = "job"
    t_s: Seconds
    """When it came to this status, in simulated seconds."""
    id: Word
    """What a permit calls it."""
    kind: Literal["bus", "branch"]
    """Whether `place` names a bus or a branch."""
    place: Name
    """Where the crew is to work."""
    text: str = Field(max_length=2000)
    """What the work is."""
    status: JobStatus
    """The permit is `requested`, then `issued`; the work `finished`, and the permit `released`."""
    held: tuple[Name, ...] = ()
    """The switches whose tags cannot be taken off until the permit is released."""


class FaultRecord(Message):
    """What a relay or a recloser measured of the fault that it tripped for, with error."""

    type: Literal["fault_record"] = "fault_record"
    t_s: Seconds
    """When its indicator was set for that fault: the `flagged_s` of its status."""
    branch: Name
    """The id of its branch."""
    phases: str = Field(pattern=r"^(a|b|c|ab|bc|ca|abc)$")
    """Those that carried the fault current: one to ground, two to each other, or all three."""
    current_a: float = Field(ge=0)
    """The fault's current in the heaviest of them, without load, in amperes at the `from` bus."""


class Group(Message):
    """The setting group that a device is in. Until it is said, that is the device's lowest."""

    type: Literal["group"] = "group"
    t_s: Seconds
    """When it was read, in simulated seconds."""
    branch: Name
    """The id of its branch."""
    group: int = Field(ge=1)
    """The group's number."""


class Ack(Message):
    """A command is `refused` or `accepted`; an accepted one has later `reached` or `failed`."""

    type: Literal["ack"] = "ack"
    t_s: Seconds
    """When the command came to this status, in simulated seconds."""
    client: Word
    """The client that gave the command."""
    command: Word
    """The command's `id`."""
    status: Progress
    """How far it has come."""
    reason: Refusal | None = None
    """Why it was refused, if it was."""


class Hello(Message):
    """Asks for a birth and the latest value of every point."""

    type: Literal["hello"] = "hello"
    resumes_after: int | None = added(None)
    """The `seq` of the last frame heard, from a client that needs no birth if it missed none."""
    parts: bool = added(False)
    """Whether the client can put together a frame that comes in parts."""
    take_over: bool = added(False)
    """Whether a controller is to replace one that is still at work."""


class Poll(Message):
    """Asks switches for a fresh status."""

    type: Literal["poll"] = "poll"
    branches: tuple[Name, ...]
    """The ids of the switches."""


class Command(Message):
    """Moves a switch. Sent again under the same id, it is acknowledged again but runs once."""

    type: Literal["command"] = "command"
    id: Word
    """Chosen by the client, and never used again within a run."""
    branch: Name
    """The id of the switch."""
    action: Action
    """Which way to move it."""
    expires_s: Seconds
    """If it arrives after this simulated second, it is refused as `expired`."""
    decided_s: Seconds | None = None
    """If given, a closing is refused as `overtaken` when a crew has hung a tag since then."""
    only_if_dead: bool = False
    """If true, it is refused as `under_load` while the switch carries current."""
    by: Name | None = None
    """Who gave it, where several people share one client."""


class SetGroup(Message):
    """Puts a device in one of its setting groups. It is safe to repeat; a `group` answers."""

    type: Literal["set_group"] = "set_group"
    branch: Name
    """The id of its branch."""
    group: int = Field(ge=1)
    """The group's number."""


class Tag(Message):
    """Hangs a do-not-operate tag on a switch, or takes it off. It belongs to whoever hung it."""

    type: Literal["tag"] = "tag"
    branch: Name
    """The id of the switch."""
    hung: bool = True
    """True to hang the tag, and false to take it off."""
    by: Name | None = added(None)
    """Who does so, where several people share one client."""
    reason: str = added("", max_length=2000)
    """Why the tag hangs, or why somebody else's is taken off."""
    overrides: bool = added(False)
    """Whether it is to come off even if somebody else hung it."""
    client: Word | None = added(None)
    """The client that sent it. The field fills this in as it passes the message on."""


class Permit(Message):
    """Lets a crew begin a job, or takes the place back from it."""

    type: Literal["permit"] = "permit"
    job: Word
    """The job's `id`."""
    action: Literal["issue", "release"]
    """Which of the two."""
    by: Name | None = None
    """Who does so, where several people share one client."""


class Dispatch(Message):
    """Sends a crew: to patrol buses and branches for a fault, or to stand at switches."""

    type: Literal["dispatch"] = "dispatch"
    task: Literal["patrol", "switch"]
    """What the crew is to do."""
    buses: tuple[Name, ...] = ()
    """The ids of the buses to patrol."""
    branches: tuple[Name, ...] = ()
    """The ids of the branches to patrol, or of the switches to stand at."""
    in_order: bool = added(False)
    """Whether the patrol takes the buses as listed, and repair starts at the first fault."""


class TakeCharge(Message):
    """Tells the crews to leave the re-closing of breakers to the control room."""

    type: Literal["take_charge"] = "take_charge"
    staffed: bool = added(False)
    """Whether people are at the desk. Crews then talk to them, and may ask for permits."""
    dispatches: bool = added(False)
    """Whether free crews are to wait for an `assign`. They do so for ten minutes."""


class ProposedStep(Message):
    """One operation of a proposal."""

    action: Action
    """Which way to move the switch."""
    branch: Name
    """The id of the switch."""
    reason: str = Field(max_length=2000)
    """Why, in a sentence for the operator."""


class Proposal(Message):
    """An order that waits for approval. It replaces the last; one without steps withdraws it."""

    type: Literal["proposal"] = "proposal"
    id: Word
    """What a verdict calls it."""
    steps: tuple[ProposedStep, ...]
    """The operations, in sequence."""
    sources: tuple[ProposedSourceStep, ...] = added(())
    """The forming sources to start or stop on the way. With any, it is no withdrawal."""

    @property
    def stands(self) -> bool:
        """Whether it proposes anything."""
        return bool(self.steps or self.sources)

    @property
    def sequence(self) -> list[tuple[Action | SourceAction, str, str]]:
        """All its operations in order: the action, the id of the switch or source, and why."""
        operations: list[tuple[Action | SourceAction, str, str]] = [
            (step.action, step.branch, step.reason) for step in self.steps
        ]
        for each in reversed(self.sources):
            operations.insert(each.before_step - 1, (each.action, each.source, each.reason))
        return operations


class Verdict(Message):
    """An operator's answer to a proposal."""

    type: Literal["verdict"] = "verdict"
    proposal: Word
    """The proposal's `id`."""
    approved: bool
    """Whether it may be carried out."""


class Note(Message):
    """A decision and its reason, for the timeline and the record."""

    type: Literal["note"] = "note"
    topic: Word
    """What kind of note it is, in one word. The scores count those of `strategy_failure`."""
    text: str = Field(max_length=2000)
    """What people read."""


class Estimate(Message):
    """What the controller believes, for the record. Each is a centre and a spread."""

    type: Literal["estimate"] = "estimate"
    demand_kw: tuple[float, float]
    """Of all loads, the dark ones too, in kW."""
    v_min_pu: tuple[float, float]
    """The lowest voltage, per unit."""


Relayed = Proposal | Verdict | Tag
"""What one client says to the others. The field records it and passes it on."""
_Order = Poll | Command | SetGroup | SourceCommand | Dispatch | Assign | Permit | TakeCharge
Request = _Order | Note | Estimate | Etr | Relayed
FieldMessage = Annotated[
    Birth
    | Death
    | Part
    | Status
    | Current
    | Voltage
    | Report
    | Attendance
    | Call
    | Ack
    | Relayed
    | Notice
    | Patrol
    | Job
    | FaultRecord
    | Group
    | SourceStatus
    | Ticket
    | CrewStatus,
    Field(discriminator="type"),
]
ControlMessage = Annotated[Hello | Request, Field(discriminator="type")]


class FieldFrame(Message):
    """What the field has to say at one instant: a payload on `relume/CHANNEL/field`.

    Read one with `FieldFrame.model_validate_json(payload)`, which raises `pydantic.ValidationError`
    if it is malformed.
    """

    protocol: Literal[1] = 1
    """The protocol's version."""
    run: Word
    """The id of the run. Ignore the frames of other runs."""
    seq: int = Field(ge=0)
    """Counts up from 1, without gaps. The broker's notice of a lost field has 0."""
    t_s: Seconds
    """The time, in simulated seconds since the start of the run."""
    messages: tuple[FieldMessage, ...] = ()
    """What there is to say, which may be nothing. Each has a `type`."""
    dismissed: dict[Word, Dismissal] | None = added(None)
    """The sessions that would be the controller, but are not heard because another is."""


class ControlFrame(Message):
    """What a client has to say: a payload on `relume/CHANNEL/control/CLIENT`.

    Write one with `model_dump_json()`. A wrong field raises `pydantic.ValidationError`.
    """

    protocol: Literal[1] = 1
    """The protocol's version."""
    client: Word = CONTROLLER
    """The sender's name. A lockstep run waits for the one called `controller`."""
    session: Word
    """Chosen anew each time the client starts."""
    run: Word | None = None
    """The id of the run. It may be null only in a frame that says nothing but hello."""
    answers: int | None = None
    """The `seq` of the field frame that this replies to."""
    wake_at_s: Seconds | None = None
    """Asks for a frame at this simulated second, even if the field has nothing to say."""
    messages: tuple[ControlMessage, ...] = ()
    """Its requests, which may be none. Each has a `type`."""

    @property
    def hello(self) -> Hello | None:
        """Its hello, if it has one."""
        for message in self.messages:
            if type(message) is Hello:
                return message
        return None

    @model_validator(mode="after")
    def _names_its_run(self) -> Self:
        if self.run is None and not all(isinstance(each, Hello) for each in self.messages):
            raise ValueError("only a hello may leave out the run.")
        return self
