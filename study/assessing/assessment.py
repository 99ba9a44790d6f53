"""A drill's score and verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from ...grid.words import counted
from ...scada.durations import format_duration
from ...scada.protocol.messages import HINT_SHOWN, HINT_USED
from ...sim.events import Estimated, Event, Said, Sample, Yardstick
from ...sim.scenario.criteria import Criteria
from ...sim.scenario.troubles import CrewSettings
from ..running.record import Header
from .findings import Finding, review
from .marks import planned_work_mark, restoration_mark, unplanned_kw
from .milestones import STAGES, Milestones, milestones
from .rules import HINT_PENALTY, INSTRUCTORS_NOTE


class Check(NamedTuple):
    """One condition for passing."""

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
    hints_shown: int
    hints_used: int
    notes: list[Said]

    @property
    def unsafe_acts(self) -> list[Finding]:
        return [each for each in self.findings if each.rule.is_for_safety]

    @property
    def penalties(self) -> int:
        return sum(each.rule.penalty for each in self.findings)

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
        criteria = self.criteria
        yield Check("No unsafe act", not self.unsafe_acts)
        if self.score is not None:
            yield Check(
                f"A score of {criteria.pass_mark} or more", self.score >= criteria.pass_mark
            )
        for stage in STAGES:
            if (limit_s := getattr(criteria, f"{stage}_within_s")) is not None:
                text = f"{stage.capitalize()} within {format_duration(limit_s)}"
                yield Check(
                    text, all(self._spent_s(each, stage) <= limit_s for each in self.faults)
                )
        if (most := criteria.most_hints) is not None:
            yield Check(f"At most {counted(most, 'hint')}", self.hints_used <= most)

    def _spent_s(self, fault: Milestones, stage: str) -> float:
        took_s = fault.took_s.get(stage, 0.0)
        return self.end_s - fault.struck_s if took_s is None else took_s


def assess(header: Header, events: Sequence[Event]) -> Assessment:
    circuit, script = header.network.circuit, header.script
    criteria = Criteria.model_construct(**script.get("assessment", {}))
    crews = CrewSettings.model_construct(**script.get("crews") or {})
    story = [each for each in events if not isinstance(each, Sample | Estimated)]

    def said(topic: str) -> list[Said]:
        return [each for each in story if isinstance(each, Said) and each.topic == topic]

    marks: dict[str, float | None] = {}
    if len(yardsticks := [each for each in story if isinstance(each, Yardstick)]) == 2:
        (idle, automatic), own_kw = yardsticks, unplanned_kw(circuit, events)
        left_s = script["duration_s"] - idle.t_s if idle.unserved_kw else 0
        marks["restoration"] = restoration_mark(
            own_kw, idle, automatic, criteria.allowance_s, left_s
        )
        marks["planned work"] = planned_work_mark(story)
    return Assessment(
        criteria=criteria,
        end_s=events[-1].t_s if events else 0.0,
        marks={task: mark for task, mark in marks.items() if mark is not None},
        findings=review(circuit, story, crews.travel_s),
        faults=milestones(circuit, story),
        hints_shown=len(said(HINT_SHOWN)),
        hints_used=len(said(HINT_USED)),
        notes=said(INSTRUCTORS_NOTE),
    )
