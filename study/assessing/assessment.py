"""A drill's score and verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from ...grid.words import counted
from ...scada.durations import format_duration
from ...scada.protocol.messages import HINT_OFFERED, HINT_USED, UNAPPROVED
from ...scada.protocol.rules import Rules
from ...sim.events import Estimated, Event, Said, Sample, Yardstick
from ...sim.scenario.crews import CrewSettings
from ...sim.scenario.criteria import Criteria
from ..running.record import Header
from . import procedure, safety, supply
from .marks import planned_work_mark, restoration_mark, unplanned_kw
from .milestones import STAGES, Milestones, milestones
from .rules import HINT_PENALTY, INSTRUCTORS_NOTE, Finding


class Check(NamedTuple):
    """How one condition for passing came out."""

    text: str
    met: bool


@dataclass(frozen=True)
class Assessment:
    """How a run's procedure went. Only a drill has marks."""

    criteria: Criteria
    end_s: float
    marks: dict[str, float]
    """From 0 to 100, by task."""
    findings: list[Finding]
    faults: list[Milestones]
    hints_offered: int
    hints_used: int
    notes: list[Said]

    @property
    def unsafe_acts(self) -> list[Finding]:
        return [each for each in self.findings if each.rule.is_for_safety]

    @property
    def penalties(self) -> int:
        return sum(each.penalty for each in self.findings)

    @property
    def hint_penalties(self) -> int:
        return HINT_PENALTY * self.hints_used

    @property
    def score(self) -> int | None:
        """None if there was nothing to restore and no work to arrange."""
        if not self.marks:
            return None
        return max(round(fmean(self.marks.values())) - self.penalties - self.hint_penalties, 0)

    @property
    def verdict(self) -> str:
        if not all(check.met for check in self.checks()):
            return "fail"
        return "pass" if self.marks else "not assessed"

    def slowest_s(self, stage: str) -> float | None:
        """Infinite if some fault never reached the stage, and None if none had to."""
        took_s = [fault.took_s[stage] for fault in self.faults if stage in fault.took_s]
        return max((float("inf") if each is None else each for each in took_s), default=None)

    def checks(self) -> Iterator[Check]:
        criteria, unsafe = self.criteria, len(self.unsafe_acts)
        yield Check(counted(unsafe, "unsafe act") if unsafe else "No unsafe act", not unsafe)
        if self.score is not None:
            met = self.score >= criteria.pass_mark
            yield Check(f"Score {'at least' if met else 'under'} {criteria.pass_mark}", met)
        for stage in STAGES:
            if (limit_s := getattr(criteria, f"{stage}_within_s")) is not None:
                met = all(each.spent_s(stage) <= limit_s for each in self.faults)
                verb = f"{stage.capitalize()}d" if met else f"Not {stage}d"
                yield Check(f"{verb} within {format_duration(limit_s)}", met)
        if (most := criteria.most_hints) is not None:
            met = self.hints_used <= most
            yield Check(f"{'At most' if met else 'Over'} {counted(most, 'hint')}", met)
        if criteria.approved_sheets:
            count = sum(each.kind == UNAPPROVED for each in self.findings)
            text = counted(count, "unapproved operation") if count else "All operations approved"
            yield Check(text, not count)


def assess(header: Header, events: Sequence[Event]) -> Assessment:
    circuit, script = header.network.circuit, header.script
    # A header holds the settings as they were validated, with durations in seconds.
    criteria = Criteria.model_construct(**script.get("assessment", {}))
    crews = CrewSettings.model_construct(**script.get("crews") or {})
    rules = Rules.model_construct(**script.get("rules", {}))
    story = [each for each in events if not isinstance(each, Sample | Estimated)]

    def said(topic: str) -> list[Said]:
        return [each for each in story if isinstance(each, Said) and each.topic == topic]

    findings = [
        *safety.unsafe_acts(circuit, story),
        *procedure.lapses_of_procedure(story),
        *procedure.undone(story),
        *procedure.kept_waiting(story),
        *supply.overload_trips(circuit, story),
        *supply.beyond_limits(circuit, events, rules.v_min_pu),
        *supply.cut_off(circuit, story),
        *supply.left_dark(circuit, story, crews.travel_s),
    ]
    return Assessment(
        criteria=criteria,
        end_s=events[-1].t_s if events else 0.0,
        marks=_marks(header, events, criteria),
        findings=sorted(findings),
        faults=milestones(circuit, story),
        hints_offered=len(said(HINT_OFFERED)),
        hints_used=len(said(HINT_USED)),
        notes=said(INSTRUCTORS_NOTE),
    )


def _marks(header: Header, events: Sequence[Event], criteria: Criteria) -> dict[str, float]:
    match [each for each in events if isinstance(each, Yardstick)]:
        case [idle, automatic]:
            circuit = header.network.circuit
        case _:
            return {}
    marks = {"planned work": planned_work_mark(circuit, events)}
    # Where planned work is all there is, a needless interruption is a finding, and no more.
    if marks["planned work"] is None or idle.energy_not_supplied_kwh:
        left_s = header.script["duration_s"] - idle.t_s if idle.unserved_kw else 0
        own_kw, allowance_s = unplanned_kw(circuit, events), criteria.allowance_s
        marks["restoration"] = restoration_mark(own_kw, idle, automatic, allowance_s, left_s)
    return {task: mark for task, mark in marks.items() if mark is not None}
