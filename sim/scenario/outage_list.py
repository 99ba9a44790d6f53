"""A utility's list of outages: where each was, when it began, and how long it lasted."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import NamedTuple

from pydantic import Field

from ...grid.errors import InputError, folded, unknown
from ...grid.faults import Site
from ...grid.files.tables import Table
from ...grid.model import Model
from ...grid.network import Network
from ...grid.words import listed
from ...scada.durations import HOUR_S, MINUTE_S, YEAR_S, parse_duration
from .dates import from_serial, parse_moment, shows_day_first, utc_offset, without_offset, zone_name

_MOST_ROWS = 100_000
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\s?([ap]\.?m\.?)?|\d\d?\s?[ap]\.?m\.?", re.I)
_UNITS_S = {"h": HOUR_S, "min": MINUTE_S, "s": 1.0}
_UNIT_WORDS = {"h": "h hr hrs hours", "min": "min mins minutes", "s": "s sec secs seconds"}
_LENGTHS = {
    "duration": "duration outage_duration lasts outage_length",
    "repair": "repair repair_time repair_duration time_to_repair",
}
_BEGINS = "start outage_start began begin started off out interruption_start fault"
_ENDS = "end outage_end ended finish restored restoration restore on interruption_end repaired"


def _times(words: str, *forms: str) -> list[str]:
    names = [form.format(word) for word in words.split() for form in forms]
    return [name + zone for name in names for zone in ("", "_local", "_utc", "_gmt")]


_TIMES = "{}_time", "{}time", "time_{}", "{}_at", "{}_datetime", "{}_date_time", "date_time_{}"
_START_DAYS = _times(_BEGINS, "{}_date", "date_{}") + _times("date outage_date", "{}")
_END_DAYS = _times(_ENDS, "{}_date", "date_{}")
# Dates come last, so that they stand for the whole moment only if nothing else does.
_SYNONYMS = {
    "start": _times("start outage_start began begin started interruption_start", "{}")
    + _times(_BEGINS, *_TIMES)
    + _times("at time datetime date_time timestamp", "{}")
    + _START_DAYS,
    "end": _times("end outage_end ended finish restored interruption_end repaired until", "{}")
    + _times(_ENDS, *_TIMES)
    + _END_DAYS,
    "start_day": _START_DAYS,
    "end_day": _END_DAYS,
    "branch": ["branch_id", "branch_name", "line", "line_id", "line_name", "section", "section_id"],
    "bus": ["bus_id", "bus_name", "node", "node_id", "node_name"],
    "place": ["location", "device", "device_id", "element", "equipment", "equipment_id", "asset"],
    "temporary": ["momentary", "transient"],
    **{name: words.split() for name, words in _LENGTHS.items()},
    **{
        f"{name}_{unit}": [
            f"{word}{link}{spelt}"
            for word in [*words.split(), *["outage"] * (name == "duration")]
            for link in ("_", "_in_")
            for spelt in spellings.split()
        ]
        for name, words in _LENGTHS.items()
        for unit, spellings in _UNIT_WORDS.items()
    },
}


class OutageSettings(Model):
    """`[outages]`: real outages, which are played as scripted faults."""

    file: str = Field(min_length=1, pattern=r"^[^\x00-\x1f]*$", max_length=1000)
    """A CSV or xlsx file, relative to the scenario's."""
    day_first: bool | None = None
    """Whether 01/02/2026 is in February. It is needed only if no date of the file shows it."""
    skip_unknown: bool = False
    """Whether rows at places that the network lacks are left out, and not refused."""


class _Row(Model):
    """One row of the file, with its times still as text."""

    start: str
    start_day: str = ""
    end: str = ""
    end_day: str = ""
    branch: str = ""
    bus: str = ""
    place: str = ""
    temporary: bool = False
    duration: str = ""
    duration_h: float | None = Field(default=None, ge=0)
    duration_min: float | None = Field(default=None, ge=0)
    duration_s: float | None = Field(default=None, ge=0)
    repair: str = ""
    repair_h: float | None = Field(default=None, ge=0)
    repair_min: float | None = Field(default=None, ge=0)
    repair_s: float | None = Field(default=None, ge=0)


class ListedOutage(NamedTuple):
    """One row of an outage list."""

    line: int
    """Of its file."""
    place: dict[str, str]
    """The id, under `bus` or `branch`."""
    began: datetime | timedelta
    """When, with its UTC offset if it has one; or how long after the run's start."""
    lasted_s: float | None
    """The seconds until its end, if the row gives them."""
    repair_s: float | None
    """The seconds that the repair itself took, if the row gives them."""
    temporary: bool
    """Whether the fault was gone as soon as it was dead."""


@dataclass(frozen=True, eq=False)
class OutageList:
    """The outages of a file, as it gives them."""

    name: str
    """The file's."""
    outages: list[ListedOutage]
    """Its rows, of which there is at least one."""


def read_outages(
    settings: OutageSettings, folder: Path, network: Network, notes: list[str]
) -> OutageList:
    path = folder / settings.file
    timed = "start", "start_day", "end", "end_day", "duration", "repair"
    table = Table(path, _Row, notes, _MOST_ROWS, names=(), synonyms=_SYNONYMS, timed=timed)
    if not {"branch", "bus", "place"}.intersection(table.columns):
        raise table.error(None, "", "no column says where. Add one called branch, bus or place.")
    if not table.rows:
        raise table.error(None, "", "it lists no outage. Add rows of start, branch and end.")
    reader = _Reader(table, settings, network)
    outages = list(reader.outages())
    if not outages:
        raise table.error(None, "", f"none of its places is in the network {network.name}.")
    notes += [about_lines(path.name, lines, remark) for remark, lines in reader.remarks.items()]
    return OutageList(path.name, outages)


def about_lines(file: str, lines: list[int], remark: str) -> str:
    return f"{file}, line{'s' * (len(lines) > 1)} {listed(list(map(str, lines)))}: {remark}"


class _Reader:
    """Makes sense of the rows, and keeps `remarks` on what it had to assume, with their lines."""

    def __init__(self, table: Table[_Row], settings: OutageSettings, network: Network) -> None:
        self._table, self._settings, self._network = table, settings, network
        self.remarks: dict[str, list[int]] = {}
        cells = [
            cell for row in table.rows for cell in (row.start, row.start_day, row.end, row.end_day)
        ]
        self._day_first = (
            shows_day_first(cells) if settings.day_first is None else settings.day_first
        )
        self._number = 0
        """Of the row in hand."""
        self._forms: set[str] = set()
        self._places: dict[str, list[tuple[str, Site]]] = defaultdict(list)
        """By folded name, as a search for each row would be too slow."""
        for number, bus in enumerate(network.buses):
            self._places[folded(bus.id)].append((bus.id, Site("bus", number)))
        for number, branch in enumerate(network.branches):
            for name in (branch.id, *branch.other_names):
                self._places[folded(name)].append((name, Site("branch", number)))

    def outages(self) -> Iterator[ListedOutage]:
        seen = set()
        for number, row in enumerate(self._table.rows):
            self._number = number
            if not (site := self._site(row)):
                continue
            began = self._moment("start", row.start, row.start_day)
            lasted_s, repair_s = self._lasted_s(row, began), self._length_s(row, "repair")
            if (site, began) in seen:
                self._remark("an earlier row has this time and place, so they make one outage.")
            seen.add((site, began))
            momentary = not (lasted_s or repair_s) and 0 in (lasted_s, repair_s)
            if momentary and not row.temporary:
                self._remark("the outage took no time, so it is played as a temporary fault.")
            place = {site.kind: site.name(self._network.circuit)}
            line, temporary = self._table.line_of(self._number), row.temporary or momentary
            yield ListedOutage(line, place, began, lasted_s, repair_s, temporary)

    def _site(self, row: _Row) -> Site | None:
        column = "branch" if row.branch else "bus" if row.bus else "place"
        if sum(map(bool, (row.branch, row.bus, row.place))) > 1:
            self._remark(f"there is more than one place, and the {column} is used.")
        name, circuit = getattr(row, column), self._network.circuit
        alike = self._places.get(folded(name), [])
        alike = [(spelt, site) for spelt, site in alike if column in (site.kind, "place")]
        found = list(
            {site for spelt, site in alike if spelt == name} or {site for _, site in alike}
        )
        if len({site.kind for site in found}) > 1:
            cause = f"{name!r} is both a branch and a bus. Call the column branch or bus."
            raise self._error(column, cause)
        if len(found) == 1:
            return found[0]
        if self._settings.skip_unknown and not found:
            self._remark("the network has no such place, so the outage is left out.")
            return None
        ids = {"branch": circuit.branch_ids, "bus": circuit.bus_ids}
        known = ids.get(column, [*circuit.branch_ids, *circuit.bus_ids])
        cause = unknown(column, name, known) if name else "no place is given."
        advice = "To leave such rows out, set skip_unknown = true in [outages]."
        raise self._error(column if name else "", f"{cause} {advice}")

    def _lasted_s(self, row: _Row, began: datetime | timedelta) -> float | None:
        given_s = self._length_s(row, "duration")
        if not row.end:
            return given_s
        dateless = isinstance(began, datetime) and not row.end_day and _is_clock(row.end)
        day = f"{began:%F}" if dateless else row.end_day
        zone = began.tzinfo if dateless and isinstance(began, datetime) else None
        lasted_s = _seconds(self._moment("end", row.end, day, zone)) - _seconds(began)
        if dateless and lasted_s < 0:
            lasted_s += 24 * HOUR_S
            self._remark("the end has no date, and is taken to be on the next day.")
        if lasted_s < 0:
            raise self._error("end", f"{row.end} is before the start, {row.start}.")
        if given_s is None:
            return lasted_s
        # Hours are often rounded to one decimal.
        if abs(given_s - lasted_s) > 4 * MINUTE_S:
            self._remark("the duration does not fit the start and the end, which are used.")
        return lasted_s

    def _length_s(self, row: _Row, column: str) -> float | None:
        for unit, unit_s in _UNITS_S.items():
            if (amount := getattr(row, f"{column}_{unit}")) is not None:
                return self._plausible(f"{column}_{unit}", amount * unit_s)
        if not (text := getattr(row, column)):
            return None
        try:
            length_s = parse_duration(text)
        except ValueError as error:
            advice = f"Or call the column {column}_min or {column}_h."
            raise self._error(column, f"{error} {advice}") from None
        return self._plausible(column, length_s)

    def _plausible(self, column: str, length_s: float) -> float:
        if length_s > 100 * YEAR_S:
            raise self._error(column, "this is over a hundred years.")
        return length_s

    def _moment(
        self, column: str, text: str, day: str, zone: tzinfo | None = None
    ) -> datetime | timedelta:
        """All of a file's times must be of one form, or they could not be put in order."""
        moment = self._offset(text) if not day else None
        if moment is None:
            moment = self._date_and_time(column, text, day)
            heading = self._table.headings.get(column, "")
            of_column = timedelta() if heading.endswith(("_utc", "_gmt")) else None
            offset = next(
                (each for each in (utc_offset(text), of_column) if each is not None), None
            )
            if offset is not None and abs(offset) >= timedelta(hours=24):
                raise self._error(column, f"{text!r} has no true UTC offset.")
            moment = moment.replace(tzinfo=zone if offset is None else timezone(offset))
        if isinstance(moment, timedelta):
            self._forms.add("times after the start")
        else:
            self._forms.add(f"dates with{'' if moment.tzinfo else 'out'} a UTC offset")
        if len(self._forms) > 1:
            cause = f"{' and '.join(sorted(self._forms))} are mixed. Write all times in one way."
            raise self._error(column, cause)
        return moment

    def _offset(self, text: str) -> timedelta | None:
        if not _is_clock(text):
            with suppress(ValueError, OverflowError):
                return timedelta(seconds=parse_duration(text))
        return None

    def _date_and_time(self, column: str, text: str, day: str) -> datetime:
        if zone := zone_name(text):
            self._remark(f"the time zone {zone} is not used. Write it as in 17:45+01:00.")
        if not _is_clock(text):
            moment = self._parsed(column, text)
            if not (re.search(r"\d[:hT]\d|\d ?[ap]\.?m", text, re.I) or from_serial(text)):
                self._remark("there is a date and no time of day, so midnight is taken.")
            return moment
        if not day:
            cause = f'{text} has no date. Add one, or give a time after the start, as "1h 30min".'
            raise self._error(column, cause)
        return self._parsed(column, f"{self._parsed(f'{column}_day', day):%F} {text}")

    def _parsed(self, column: str, text: str) -> datetime:
        if moment := from_serial(text):
            self._remark("a number was read as a spreadsheet's date, to the minute.")
            return moment
        if shows_day_first([text]) not in (None, self._day_first):
            order = "day" if self._day_first else "month"
            raise self._error(column, f"{text!r} does not have the {order} first, as expected.")
        try:
            moment = parse_moment(text, self._day_first)
        except ValueError as error:
            advice = " Or set day_first in [outages]." * ("two dates" in str(error))
            raise self._error(column, f"{error}{advice}") from None
        if not 1905 <= moment.year < 3000:
            raise self._error(column, f"{text!r} is in the year {moment.year}.")
        return moment

    def _remark(self, remark: str) -> None:
        lines, line = self.remarks.setdefault(remark, []), self._table.line_of(self._number)
        lines += [line] * (line not in lines[-1:])

    def _error(self, column: str, cause: str) -> InputError:
        return self._table.error(self._number, column, cause)


def _seconds(moment: datetime | timedelta) -> float:
    """Since a zero that all times of its form share."""
    if isinstance(moment, datetime):
        moment = moment - datetime(2000, 1, 1, tzinfo=moment.tzinfo and UTC)
    return moment.total_seconds()


def _is_clock(text: str) -> bool:
    bare = without_offset(text)
    return bool(_CLOCK.fullmatch(bare.removesuffix(zone_name(text) or "").strip()))
