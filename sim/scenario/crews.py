"""A scenario's `[crews]`."""

import re
from datetime import datetime
from itertools import cycle
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...grid.model import Model, Name, added
from ...grid.network import Network
from ...scada.durations import DAY_S, HOUR_S, MINUTE_S, Duration
from ...scada.protocol.crews import MOST_CREWS, Member

_TRAVEL_S, _PATROL_S = 20 * MINUTE_S, 3 * MINUTE_S
_ROAD_KMH, _PATROL_KMH = 40.0, 5.0
_TIME = r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)"
_SHIFT = re.compile(rf"\s*{_TIME}\s*(?:-|\u2013|to)\s*{_TIME}\s*")


def _as_shift(value: object) -> object:
    if not _SHIFT.fullmatch(str(value)):
        raise ValueError(f'{value!r} is not a shift. Write its hours as in "07:00-19:00".')
    return value


Shift = Annotated[str, BeforeValidator(_as_shift)]


class NamedCrew(Model):
    """One of `[[crews.named]]`."""

    name: Name
    """What it is called."""
    depot: Name | None = None
    """The id of the bus at which its shifts begin. If not given, its turn of `depots`."""
    shift: Shift | None = None
    """The hours in which it takes on work. If not given, its turn of `shifts`."""


class CrewSettings(Model):
    """`[crews]`: the field crews, who find faults, repair them and move manual switches."""

    count: int = Field(default=2, ge=1, le=10**6)
    """How many crews there are, the named ones included."""
    named: tuple[NamedCrew, ...] = added((), max_length=MOST_CREWS)
    """The first of them. The others are called by their numbers."""
    depots: tuple[Name, ...] = added(())
    """The ids of the buses that the crews start from, in turn. If none are given, the sources."""
    shifts: tuple[Shift, ...] = added(())
    """Their daily hours, in turn. If none are given, all work around the clock."""
    travel_s: Duration = Field(default=_TRAVEL_S, alias="travel")
    """The seconds that a crew takes to get to any place, unless there is a `speed_kmh`."""
    speed_kmh: float | None = added(None, ge=0.1, le=1000)
    """If given, trips go by distance. With a depot and no `travel`, it is 40."""
    patrol_s: Duration = Field(default=_PATROL_S, alias="patrol")
    """The seconds that a patrol takes for each bus or branch, unless there is a `patrol_kmh`."""
    patrol_kmh: float | None = added(None, ge=0.1, le=1000)
    """If given, patrols go by the lines' length. With a speed and no `patrol`, it is 5."""
    expected_repair_s: Duration | None = added(None, alias="expected_repair", gt=0)
    """What the dispatcher expects of unseen damage. If not given, the random faults' mean."""
    assessment_error: float = added(0.0, ge=0, le=1)
    """Relative standard deviation of the time that a crew gives for a repair."""
    permits: bool = added(False)
    """Whether each repair waits for a permit, where people staff the control room."""

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        named = given.get("named") if isinstance(given.get("named"), list | tuple) else ()
        meant: dict[str, Any] = {"count": len(named)} if named else {}
        has_depot = any(isinstance(each, dict) and each.get("depot") for each in named or ())
        if (has_depot or given.get("depots")) and not given.keys() & {"travel", "travel_s"}:
            meant["speed_kmh"] = _ROAD_KMH
        if (meant | given).get("speed_kmh") and not given.keys() & {"patrol", "patrol_s"}:
            meant["patrol_kmh"] = _PATROL_KMH
        return meant | given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.speed_kmh and self.travel_s != _TRAVEL_S:
            raise ValueError("travel and speed_kmh both set the time of a trip. Give only one.")
        if self.patrol_kmh and self.patrol_s != _PATROL_S:
            raise ValueError("patrol and patrol_kmh both set the time of a patrol. Give only one.")
        if len(self.named) > self.count:
            raise ValueError(f"count is {self.count}, but {len(self.named)} crews are named.")
        if self.count > MOST_CREWS and (self.named or self.depots or self.shifts):
            raise ValueError(f"only up to {MOST_CREWS} crews can have names, depots or shifts.")
        names = [self.name_of(number) for number in range(min(self.count, MOST_CREWS))]
        if twice := [name for row, name in enumerate(names) if name in names[:row]]:
            raise ValueError(f"two crews are called {twice[0]!r}. Give each a name of its own.")
        return self

    def name_of(self, number: int) -> str:
        """That of the crew with this `number`, counted from 0."""
        return self.named[number].name if number < len(self.named) else f"Crew {number + 1}"

    def members(self, network: Network, start: datetime) -> list[Member]:
        """All the crews of a run from `start` on `network`; none if they are too many to list."""
        sources = network.circuit.name_buses(network.circuit.is_source)
        numbers = range(self.count if self.count <= MOST_CREWS else 0)
        turns = zip(numbers, cycle(self.depots or sources), cycle(self.shifts or [""]))
        members = []
        for number, depot, shift in turns:
            own = self.named[number] if number < len(self.named) else NamedCrew(name="-")
            depot = network.buses[network.bus_index(own.depot or depot)].id
            hours = _daily(own.shift or shift, start)
            members.append(Member(name=self.name_of(number), depot=depot, **hours))
        return members


def _daily(shift: str, start: datetime) -> dict[str, float]:
    if not (found := _SHIFT.fullmatch(shift)):
        return {}
    from_h, from_min, to_h, to_min = map(int, found.groups())
    from_s, to_s = from_h * HOUR_S + from_min * MINUTE_S, to_h * HOUR_S + to_min * MINUTE_S
    start_s = start.hour * HOUR_S + start.minute * MINUTE_S + start.second
    return {"shift_from_s": (from_s - start_s) % DAY_S, "shift_s": (to_s - from_s) % DAY_S or DAY_S}
