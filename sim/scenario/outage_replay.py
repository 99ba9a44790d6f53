"""An outage list as a scenario's own settings: scripted faults, a start and a duration."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta, timezone
from math import ceil
from typing import Any

from ...grid.errors import InputError
from ...scada.durations import HOUR_S, format_duration
from .dates import utc_offset
from .outage_list import ListedOutage, OutageList, about_lines
from .script import Script
from .troubles import ScriptedFault

# The controller learns the loads before the first fault, and switches back after the last.
_LEAD_IN = timedelta(minutes=10)
_RUN_OUT_S = HOUR_S
_USUAL_REPAIR_S: float = ScriptedFault.model_fields["repair_s"].default


def written_out(
    listed: OutageList, data: Mapping[str, Any], script: Script, notes: list[str]
) -> dict[str, Any]:
    """The settings `data`, which `script` was made of, with the outages in place of their file."""
    settings = {key: value for key, value in data.items() if key != "outages"}
    start = _start(listed, data, script, notes)
    if "start" not in script.model_fields_set and isinstance(listed.outages[0].began, datetime):
        settings["start"] = start.isoformat()
        notes.append(f"The run starts at {start:%F %R}, before the first outage of {listed.name}.")
    timed = [(_at_s(each, start), each) for each in listed.outages]
    duration_s = script.duration_s
    if "duration_s" not in script.model_fields_set:
        last_s = max(0, *(at_s + _lasted_s(each) for at_s, each in timed))
        duration_s = ceil((last_s + _RUN_OUT_S) / HOUR_S) * HOUR_S
        settings["duration"] = format_duration(duration_s)
        notes.append(f"The run lasts {settings['duration']}, to outlast those of {listed.name}.")

    faults, remarks = [], defaultdict[str, list[int]](list)
    for at_s, outage in sorted(timed, key=lambda each: each[0]):
        fault, said = _as_fault(outage, at_s, duration_s, has_crews=script.crews is not None)
        faults += [fault] if fault else []
        for remark in said:
            remarks[remark].append(outage.line)
    if not faults:
        run = f"{format_duration(duration_s)} from {start:%F %R}"
        cause = f"none of its outages is within the run, which lasts {run}."
        raise InputError(f"{listed.name}: {cause} Change start and duration, or leave them out.")
    notes += [about_lines(listed.name, sorted(lines), each) for each, lines in remarks.items()]
    return settings | {"faults": [*data.get("faults", ()), *faults]}


def _start(
    listed: OutageList, data: Mapping[str, Any], script: Script, notes: list[str]
) -> datetime:
    """With a UTC offset if the outages have them, and only then."""
    moments = [each.began for each in listed.outages if isinstance(each.began, datetime)]
    if not moments:
        return script.start
    first, offset = min(moments), utc_offset(data.get("start", ""))
    if "start" not in script.model_fields_set:
        return (first - _LEAD_IN).replace(minute=0, second=0, microsecond=0)
    if first.tzinfo is None:
        if offset is not None:
            notes.append(
                f"{listed.name} gives no UTC offset, so it is taken to have that of start."
            )
        return script.start
    if offset is not None:
        return script.start.replace(tzinfo=timezone(offset))
    nearest = min(moments, key=lambda each: abs(each.replace(tzinfo=None) - script.start))
    notes.append(f"start has no UTC offset, so it is taken to have {nearest:%z}, as {listed.name}.")
    return script.start.replace(tzinfo=nearest.tzinfo)


def _at_s(outage: ListedOutage, start: datetime) -> float:
    began = outage.began
    return (began - start if isinstance(began, datetime) else began).total_seconds()


def _lasted_s(outage: ListedOutage) -> float:
    return outage.lasted_s or outage.repair_s or (0 if outage.temporary else _USUAL_REPAIR_S)


def _as_fault(
    outage: ListedOutage, at_s: float, duration_s: float, has_crews: bool
) -> tuple[dict[str, Any] | None, list[str]]:
    """One of `[[faults]]`, if it is within the run, and what had to be assumed."""
    if at_s >= duration_s:
        return None, ["the outage comes after the run has ended, and is left out."]
    lasted_s, remarks = _lasted_s(outage), []
    if at_s < 0 and at_s + lasted_s <= 0:
        return None, ["the outage is over before the run starts, and is left out."]
    repair_s = outage.repair_s if has_crews and outage.repair_s else lasted_s
    if not (outage.lasted_s or outage.repair_s or outage.temporary):
        remarks.append(f"no end is given, so the repair takes {format_duration(repair_s)}.")
    elif has_crews and not (outage.repair_s or outage.temporary):
        remarks.append(
            "the outage's whole length is taken as the repair, and the crews' travel and patrol "
            "come on top. A column repair gives the work alone."
        )
    if at_s < 0:
        at_s, repair_s = 0, min(repair_s, at_s + lasted_s)
        remarks.append("the outage began before the run, so what is left of it strikes at once.")
    fault: dict[str, Any] = {"at": f"{at_s:.3f}s", **outage.place}
    if repair_s:
        fault["repair"] = f"{max(repair_s, 0.001):.3f}s"
    return fault | ({"temporary": True} if outage.temporary else {}), remarks
