"""The operators' desk: one more client of the wire, which a team of trainees shares."""

from collections.abc import Sequence
from math import inf
from typing import Literal

from ...controller.core import Controller
from ...controller.dispatch.execution import Execution, Progress
from ...controller.dispatch.groups import GroupSelector
from ...controller.dispatch.islands.commanding import SourceExecution
from ...controller.restoration.plans import SourceStep, Step
from ...controller.station import Station
from ...grid.errors import InputError
from ...grid.faults import Site
from ...grid.protection.devices import devices_of
from ...scada.protocol import messages as wire
from ...scada.protocol.scans import Heard
from ..actions import (
    INSTRUCTOR,
    AddStep,
    ApproveSheet,
    AtPlace,
    DeskAction,
    Numbered,
    OnSheet,
    OnStep,
    RunSource,
    SelectGroup,
    Switch,
)
from .advice import ApprovedOrder
from .alarms import Alarms
from .board import Board
from .sheets import Sheets, SheetStep
from .trends import Trends
from .watch import Watch

CLIENT = "operator"


class Desk(Station):
    """A station for people: with alarms, sheets, tags, permits, and proposals to judge."""

    def __init__(
        self, birth: wire.Birth, hints: bool, approved_sheets: bool | Literal["instructor"] = False
    ) -> None:
        super().__init__(birth, Controller(birth, strategy=None), CLIENT)
        self.hints, self.approved_sheets = hints, approved_sheets
        self.alarms, self.sheets = Alarms(), Sheets()
        self.board = Board(self.picture, self.alarms)
        self.watch = Watch(self.watcher, self._voice, self.alarms)
        self.trends = Trends(self.watcher, birth.rules.v_min_pu)
        self.groups = GroupSelector(self.picture, self._voice)
        self._proposal: wire.Proposal | None = None
        self._offered: wire.Proposal | None = None
        self.revealed: wire.Proposal | None = None
        """The last proposal that the trainees have asked to see."""
        self._approved: ApprovedOrder | None = None
        self._switching: dict[int, SheetStep] = {}
        self._running: dict[str, SheetStep] = {}
        self._tagging: dict[str, SheetStep] = {}
        self._voice.send(wire.TakeCharge(staffed=True))

    @property
    def proposal(self) -> wire.Proposal | None:
        return self._proposal if self.hints else None

    @property
    def wake_at_s(self) -> float:
        return min(self.watch.wake_at_s, self.groups.wake_at_s, super().wake_at_s or inf)

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[wire.ControlMessage]:
        self.listen(t_s, messages)
        self._follow_groups()
        if self._approved and (failure := self._approved.follow(t_s)):
            self._approved = None
            self._fail(*failure)
        if self.proposal and self.proposal != self._offered:
            self._offered = self.proposal
            self._voice.say(wire.HINT_OFFERED, f"Proposal {self.proposal.id} is offered as a hint.")
        self.watch.look()
        self.board.follow_supply()
        self.trends.follow(t_s)
        return self._voice.flush()

    def speak(self) -> list[wire.ControlMessage]:
        """What the last action has to say, for a desk that cannot wait for the next frame."""
        self.follow_commands()
        return self._voice.flush()

    def act(self, t_s: float, who: str, action: DeskAction) -> None:
        """What it asks of the field goes out with the next answer."""
        self._voice.t_s = t_s
        match action:
            case Switch():
                self._switch(who, Step(action.action, self._switch_id(action.id), ""), False)
            case RunSource():
                self._run(who, SourceStep(action.action, self._source_id(action.id), ""), False)
            case SelectGroup():
                self._select_group(who, self.birth.network.branch_index(action.id), action.group)
            case AddStep(action="start" | "stop"):
                self.sheets.write(action.action, self._source_id(action.id), action.reason, who)
            case AddStep():
                self.sheets.write(action.action, self._switch_id(action.id), action.reason, who)
            case AtPlace(do="patrol"):
                self._patrol(who, Site.find(self.birth.network, action.kind, action.id))
            case AtPlace(do="send_crew"):
                self._send_crew(who, self._switch_id(action.id))
            case AtPlace():
                hung, branch = action.do == "hang_tag", self._switch_id(action.id)
                self._tag(who, branch, hung, action.reason, may_override=bool(action.reason))
            case OnStep():
                self._on_step(who, action)
            case OnSheet(do="open_sheet"):
                self.sheets.open = self.sheets.find(action.id)
            case OnSheet(do="reverse_sheet"):
                self.sheets.reverse(self.sheets.find(action.id), who)
            case OnSheet():
                self.sheets.turn_to_blank()
            case ApproveSheet():
                self._approve_sheet(who, action.id)
            case Numbered(do="acknowledge"):
                for alarm in self.alarms.waiting(action.id):
                    alarm.acknowledged_by = who
                    self._tell(f"{who} acknowledges: {alarm.text}")
            case Numbered(do="issue" | "release" as stage):
                if action.id not in self.board.jobs:
                    raise InputError(f"There is no permit {action.id}.")
                self._voice.send(wire.Permit(job=action.id, action=stage, by=who))
            case Numbered():
                self._judge(who, action)

    def owns(self, who: str, tag: wire.Tag) -> bool:
        return tag.client == CLIENT and (tag.by or "").casefold() == who.casefold()

    def _switch_id(self, name: str) -> str:
        return self._circuit.branch_ids[self.switch(name)]

    def _switch(self, who: str, step: Step, approved: bool) -> None:
        self.operate(self.t_s, step, who)
        self._note_approval(who, step, approved)

    def _source_id(self, name: str) -> str:
        return self._circuit.forming[self.birth.network.forming_index(name)].id

    def _run(self, who: str, step: SourceStep, approved: bool) -> None:
        self.run_source(self.t_s, step, who)
        self._note_approval(who, step, approved)

    def _note_approval(self, who: str, step: Step | SourceStep, approved: bool) -> None:
        if self.approved_sheets and not approved:
            text = f"{who} orders {step.target} to {step.action}, by no approved sheet."
            self._voice.say(wire.UNAPPROVED, text)

    def _select_group(self, who: str, branch: int, group: int) -> None:
        device, name = devices_of(self.birth.network).get(branch), self._circuit.branch_ids[branch]
        if not (device and group in device.groups and self._circuit.has_rtu[branch]):
            raise InputError(f"{name} has no setting group {group} that can be selected.")
        self._tell(f"{who} puts {name} in setting group {group}.")
        self.groups.select(branch, group)

    def _follow_groups(self) -> None:
        before = self.groups.unanswered
        self.groups.follow()
        for branch in sorted(self.groups.unanswered - before):
            text = f"{self._circuit.branch_ids[branch]} does not confirm its setting group."
            self.alarms.sound(self.t_s, "warning", text, Site("branch", branch))

    def _tag(self, who: str, branch: str, hung: bool, reason: str, may_override: bool) -> None:
        standing = self.board.tags.get(self.switch(branch))
        foreign = standing is not None and not self.owns(who, standing)
        for job in self.board.jobs.values():
            if branch in job.held:
                raise InputError(f"The tag on {branch} stays until permit {job.id} is released.")
        if standing and foreign and (hung or not may_override):
            owner = standing.by or standing.client
            raise InputError(f"{branch} carries {owner}'s tag. {owner} must take it off.")
        by = standing.by if standing and not foreign else who
        self._voice.send(
            wire.Tag(branch=branch, hung=hung, by=by, reason=reason, overrides=foreign)
        )

    def _on_step(self, who: str, action: OnStep) -> None:
        sheet = self.sheets.open
        if (step := sheet.step(action.id)) is None or step in (
            *self._switching.values(),
            *self._running.values(),
        ):
            return
        if sheet.by_controller:
            raise InputError("This sheet is the controller's. Write one of your own.")
        if action.do == "remove_step":
            sheet.remove(step, who, self.t_s)
        elif action.do != "next_step":
            sheet.move(step, -1 if action.do == "move_up" else 1, who)
        elif step is sheet.remaining[0]:
            self._carry_out(who, step, approved=sheet.approved_by is not None)

    def _carry_out(self, who: str, step: SheetStep, approved: bool) -> None:
        if step.action == "open" or step.action == "close":
            self._switch(who, Step(step.action, step.branch, step.reason), approved)
            self._switching[self.switch(step.branch)] = step
        elif step.action == "start" or step.action == "stop":
            self._run(who, SourceStep(step.action, step.branch, step.reason), approved)
            self._running[step.branch] = step
        else:
            self._tag(who, step.branch, step.action == "hang_tag", step.reason, may_override=False)
            self._tagging[step.branch] = step
        step.come_to("under way", self.t_s, who)

    def _approve_sheet(self, who: str, edition: str) -> None:
        if edition != (sheet := self.sheets.open).edition or not sheet.remaining:
            raise InputError("The sheet has changed. Read it again.")
        if self.approved_sheets == INSTRUCTOR != who:
            raise InputError("In this drill, only the instructor approves sheets.")
        sheet.approve(who, self.t_s)
        self._tell(f"{who} approves sheet {sheet.id}: {', '.join(map(str, sheet.remaining))}.")

    def _patrol(self, who: str, site: Site) -> None:
        self._tell(f"{who} sends a patrol to {site.label(self._circuit)}.")
        self.patrol(site)

    def _send_crew(self, who: str, branch: str) -> None:
        """It covers the open sheet's other manual switches too."""
        manual = (
            step.branch
            for step in self.sheets.open.remaining
            if (site := step.site(self._circuit)).kind == "branch"
            and not self._circuit.remote[site.row]
        )
        names = tuple(dict.fromkeys([branch, *manual]))
        text = f"{who} sends a crew to switch {', '.join(names)}."
        self._voice.say(wire.CREW_REQUESTED, text)
        self.send_crew(names)
        self.board.write(self.t_s, text, Site("branch", self.switch(branch)))

    def _judge(self, who: str, action: Numbered) -> None:
        if not self.hints:
            raise InputError("The instructor has turned hints off.")
        if (proposal := self.proposal) is None or proposal.id != action.id:
            raise InputError("That proposal has been withdrawn.")
        if action.do in ("approve", "edit"):
            self._copy_to_a_sheet(who, proposal, by_controller=action.do == "approve")
        if action.do != "reject" and self.revealed != proposal:
            self.revealed = proposal
            self._voice.say(wire.HINT_USED, f"{who} looks at the hint.")
        if action.do == "reveal":
            return
        self._proposal = None
        self._tell(f"{who} {action.do}s the proposal.")
        self._voice.send(wire.Verdict(proposal=proposal.id, approved=action.do == "approve"))

    def _copy_to_a_sheet(self, who: str, proposal: wire.Proposal, by_controller: bool) -> None:
        sheet = self.sheets.turn_to_blank()
        sheet.steps = [self.sheets.new_step(*each, wire.CONTROLLER) for each in proposal.sequence]
        if by_controller:
            sheet.by_controller = True
            sheet.approve(who, self.t_s)
            self._approved = ApprovedOrder(sheet, self.picture)
        else:
            sheet.revise(who)

    def _tell(self, text: str) -> None:
        self._voice.say("operator", text)

    def _hear(self, message: Heard) -> None:
        super()._hear(message)
        self.board.hear(self.t_s, message)
        if self._approved:
            self._approved.hear(message)
        if isinstance(message, wire.Proposal):
            known = all(step.branch in self._circuit.branch_index for step in message.steps)
            known &= all(step.source in self._circuit.forming_index for step in message.sources)
            self._proposal = message if message.stands and known else None
        elif isinstance(message, wire.Tag) and (step := self._tagging.pop(message.branch, None)):
            if message.hung != (step.action == "hang_tag"):
                self._fail(step, "the field has refused")
            elif step.state == "under way":
                step.come_to("done", self.t_s)

    def _conclude(self, execution: Execution, progress: Progress) -> None:
        action, branch = execution.step.action, execution.step.branch
        loose = SheetStep("", action, branch, "", "")
        step = self._switching.pop(execution.branch, loose)
        if progress != "done":
            why = "no answer" if progress == "unknown" else "it does not move"
            self._fail(step, execution.refusal or why)
        elif self.picture.closed[execution.branch] != (action == "close"):
            self._fail(step, "it tripped again")
        else:
            step.come_to("done", self.t_s)

    def _conclude_source(self, commanding: SourceExecution, progress: Progress) -> None:
        action, source = commanding.step.action, commanding.step.source
        step = self._running.pop(source, SheetStep("", action, source, "", ""))
        if progress == "done":
            step.come_to("done", self.t_s)
        else:
            self._fail(step, commanding.refusal or "no answer")

    def _fail(self, step: SheetStep, why: str) -> None:
        step.come_to("failed", self.t_s)
        step.failure = why.replace("_", " ")
        site = step.site(self._circuit)
        self.alarms.sound(self.t_s, "warning", f"Failed to {step}: {step.failure}.", site)
