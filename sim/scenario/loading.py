"""A scenario with everything that it names loaded and checked."""

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import reduce
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from ...grid.checks import first_flaw
from ...grid.errors import InputError, unknown
from ...grid.files.documents import Document
from ...grid.formats.reader import find_network, is_network, load_network
from ...grid.geography import geography_of
from ...grid.model import Location, dotted, first_mistake
from ...grid.network import Network
from ...scada.durations import format_duration
from ...scada.protocol.rules import Mode
from ...scenarios import bundled_scenarios
from .curves import LoadClass, built_in_classes, measured_class
from .dates import utc_offset
from .fitting import fit
from .outage_list import OutageList, read_outages
from .outage_replay import written_out
from .readings import Curve, read_curve
from .refits import Blame
from .script import Script
from .series import Series
from .shorts import caveats
from .troubles import TABLE_OF, Injection
from .weather import wind_caveats

_ONLY_IN_FILES = "network", "loads.curves", "buses", "outages"


@dataclass(frozen=True)
class Scenario:
    """A network and what befalls it, loaded and checked: all that a run needs.

    Get one from `load_scenario` or `make_scenario`. It is immutable: its methods return copies.
    """

    name: str
    """The name of its file without `.toml`, or `unnamed`."""
    script: Script
    """Every setting, defaults too. Durations are in seconds."""
    network: Network
    """The network, with the scenario's changes to its columns."""
    classes: dict[str, LoadClass]
    """The load curve of each consumer class in the network, by name."""
    as_given: tuple[Mapping[str, Any], Network]
    """The settings as written, with any outage list as faults; and the network before them."""
    utc_offset: timedelta | None = None
    """Of the run's clock, if its start gave one."""
    offset_curves: Mapping[str, Curve] = field(default_factory=dict)
    """By class: the curves that move with that offset."""
    folder: Path = field(default=Path(), compare=False)
    """What the paths in its settings are relative to."""
    with_outages: tuple[Mapping[str, Any], OutageList] | None = field(default=None, compare=False)
    """The settings that name an outage list, and that list, whose faults depend on them."""

    def __post_init__(self) -> None:
        _check_replay(self.script, self.classes, _blame)

    @property
    def replayed(self) -> dict[str, Series]:
        """By class: the measured days that its loads follow, in place of a mean week."""
        replay = self.script.loads.replay
        return {name: each.series for name, each in self.classes.items() if replay and each.series}

    def with_settings(self, settings: Mapping[str, object], notes: list[str] | None = None) -> Self:
        """Replace some settings, as `--set` does.

        The copy is made from the settings as written. It keeps the seed and the mode, but not what
        `lasting` or `with_troubles` did, so call those last.

        Args:
            settings: Values as a scenario file gives them, by dotted keys such as `loads.scale`.
                `faults` takes the place of an outage list too.
            notes: A list to which sentences are added about what is newly ignored or guessed.

        Returns:
            A changed copy.

        Raises:
            InputError: A key or a value is wrong, or the key is one that only the file can set:
                `network`, `buses`, `outages` or `loads.curves`.

        Example:
            >>> from relume.sim import load_scenario
            >>> lossy = load_scenario("demo").with_settings({"comms.delay": "2min"})
            >>> lossy.script.comms.delay_s
            120.0
        """
        if not settings:
            return self
        with_outages = None if "faults" in settings else self.with_outages
        data, network = deepcopy(dict((with_outages or self.as_given)[0])), self.as_given[1]
        for key, value in (
            {"seed": self.script.seed, "rules.mode": self.script.rules.mode} | dict(settings)
        ).items():
            *tables, last = key.split(".")
            table = reduce(
                lambda outer, name: outer.setdefault(name, {}) if isinstance(outer, dict) else None,
                tables,
                data,
            )
            if not isinstance(table, dict) or key.startswith(_ONLY_IN_FILES):
                raise InputError(f"{key}: this can be set only in the scenario's file.")
            table[last] = value
        script, remarks = _validated(data), []
        if with_outages:
            with_outages = data, with_outages[1]
            script = _validated(data := written_out(with_outages[1], data, script, remarks))
        fitted = fit(script, network, _blame)
        changed = replace(
            self, script=script, network=fitted, as_given=(data, network), with_outages=with_outages
        )
        if notes is not None:
            told = self._remarks()
            notes += [each for each in remarks + _caveats(script, fitted) if each not in told]
        # A new start without an offset is on the scenario's own clock.
        if (offset := _start_offset(data)) in (None, self.utc_offset):
            return changed
        moved = {name: measured_class(each, offset) for name, each in self.offset_curves.items()}
        return replace(changed, utc_offset=offset, classes=self.classes | moved)

    def _remarks(self) -> list[str]:
        """Those of loading's notes that other settings could change."""
        remarks = _caveats(self.script, self.network)
        if self.with_outages:
            data, listed = self.with_outages
            written_out(listed, data, _validated(data), remarks)
        return remarks

    def with_seed(self, seed: int | None) -> Self:
        """A copy whose chance events are drawn from another seed.

        Args:
            seed: A whole number from 0 up. None keeps the scenario's.

        Raises:
            InputError: The seed is negative.
        """
        if seed is None:
            return self
        if seed < 0:
            raise InputError(f"the seed is {seed}. Give a whole number from 0 up.")
        return replace(self, script=self.script.model_copy(update={"seed": seed}))

    def with_mode(self, mode: Mode | None) -> Self:
        """A copy in which the controller has another `mode`. None keeps the scenario's."""
        rules = self.script.rules.model_copy(update={"mode": mode or self.script.rules.mode})
        return replace(self, script=self.script.model_copy(update={"rules": rules}))

    def lasting(self, duration_s: float) -> Self:
        """A copy that ends after `duration_s` simulated seconds."""
        return replace(self, script=self.script.model_copy(update={"duration_s": duration_s}))

    def with_troubles(self, troubles: Sequence[Injection]) -> Self:
        """A copy with more `troubles`, such as scripted faults, stuck switches or calls."""
        longer = {
            name: (*getattr(self.script, name), *(each for each in troubles if type(each) is kind))
            for kind, name in TABLE_OF.items()
        }
        return replace(self, script=self.script.model_copy(update=longer))


def load_scenario(source: str | Path, notes: list[str] | None = None) -> Scenario:
    """Read a scenario, with the network and the load curves that it names.

    Args:
        source: A bundled scenario's name, or a TOML file, to which the paths in it are relative.
        notes: A list to which sentences are added about what was ignored or guessed.

    Returns:
        The scenario, for `relume.study.run` or `relume.study.compare`.

    Raises:
        InputError: A file is missing or wrong, or names a bus or branch that does not fit.

    Example:
        >>> from relume.sim import load_scenario
        >>> load_scenario("demo").network.name
        'pereira40'
    """
    notes = [] if notes is None else notes
    document = Document(_find(source), Script, notes)
    script, path = _as_meant(document.content), document.path
    try:
        network_path = find_network(script.network, beside=path.parent)
    except InputError as error:
        raise document.error(("network",), str(error)) from None
    as_read = load_network(network_path, notes)
    return _assembled(path.stem, document.data, script, as_read, path.parent, notes, document.error)


def make_scenario(network: Network, **settings: object) -> Scenario:
    """Make a scenario on a network in memory, with no file.

    Args:
        network: The network.
        **settings: The keys of a scenario file, with dictionaries for its tables. A duration is
            text with a unit, such as `"20min"`.

    Returns:
        The scenario, for `relume.study.run` or `relume.study.compare`.

    Raises:
        InputError: The network has a flaw, or a setting is wrong.

    Example:
        >>> from relume.grid import load_network
        >>> from relume.sim import make_scenario
        >>> fault = {"at": "10min", "branch": "16", "repair": "1h"}
        >>> scenario = make_scenario(load_network("baran33"), duration="2h", faults=[fault])
        >>> scenario.script.faults[0].at_s
        600.0
    """
    if flaw := first_flaw(network):
        raise _blame((flaw.table,), flaw.cause)
    data = {"network": network.name or "unnamed"} | settings
    return _assembled("unnamed", data, _validated(data), network, Path(), [], _blame)


def _assembled(
    name: str,
    data: Mapping[str, Any],
    script: Script,
    as_read: Network,
    folder: Path,
    notes: list[str],
    blame: Blame,
) -> Scenario:
    with_outages = None
    if script.outages:
        with_outages = data, read_outages(script.outages, folder, as_read, notes)
        script = _validated(data := written_out(with_outages[1], data, script, notes))
    network, offset = fit(script, as_read, blame), _start_offset(data)
    notes += _caveats(script, network)
    classes, curves = _classes(script, offset, network, folder, notes, blame)
    as_given = data, as_read
    return Scenario(name, script, network, classes, as_given, offset, curves, folder, with_outages)


def _caveats(script: Script, network: Network) -> list[str]:
    """Where a run will not do what its settings lead one to expect."""
    notes = [
        f"The fault at {format_duration(fault.at_s)} comes after the run has ended."
        for fault in script.faults
        if fault.at_s > script.duration_s
    ]
    notes += [
        f"The planned work at {format_duration(work.at_s)} cannot be over before the run has ended."
        for work in script.planned_work
        if work.at_s + work.lasts_s > script.duration_s
    ]
    notes += caveats(script, network)
    if script.crews and (script.crews.speed_kmh or script.crews.patrol_kmh):
        notes += geography_of(network).assumed
    notes += wind_caveats(script.wind, network, script.duration_s) if script.wind else []
    return list(dict.fromkeys(notes))


def _start_offset(data: Mapping[str, object]) -> timedelta | None:
    return utc_offset(data.get("start", ""))


def _blame(location: Location, cause: str) -> InputError:
    return InputError(f"{dotted(location)}: {cause}")


def _validated(data: Mapping[str, object]) -> Script:
    try:
        return _as_meant(Script.model_validate(data))
    except ValidationError as error:
        raise _blame(*first_mistake(error, Script)) from None


def _as_meant(script: Script) -> Script:
    """Who sets only the length of an outage wants plans that hold for all of it."""
    rules = script.rules
    if "hold_h" in rules.model_fields_set or "expected_outage_h" not in rules.model_fields_set:
        return script
    rules = rules.model_copy(update={"hold_h": rules.expected_outage_h})
    return script.model_copy(update={"rules": rules})


def _find(source: str | Path) -> Path:
    path, bundled = Path(source), bundled_scenarios()
    if str(source) not in bundled and is_network(source):
        advice = f'Name it in a scenario file, as network = "{path.as_posix()}".'
        raise InputError(f"{source}: this is a network, and a scenario is needed. {advice}")
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on an overlong name
        return path
    if str(source) not in bundled:
        raise InputError(unknown("scenario file or bundled scenario", str(source), bundled))
    return bundled[str(source)]


def _classes(
    script: Script,
    offset: timedelta | None,
    network: Network,
    folder: Path,
    notes: list[str],
    blame: Blame,
) -> tuple[dict[str, LoadClass], dict[str, Curve]]:
    """The classes at that UTC offset, and those of their curves that another offset would move."""
    used = sorted({bus.consumer_class for bus in network.buses})
    built_in = built_in_classes()
    classes, offset_curves = dict(built_in), {}
    for name, source in script.loads.curves.items():
        if name not in used:
            raise blame(("loads", "curves", name), unknown("load of the class", name, used))
        if source in built_in:
            classes[name] = built_in[source]
            continue
        curve = read_curve(folder / source, notes)
        classes[name] = measured_class(curve, offset)
        if curve.has_offsets:
            offset_curves[name] = curve
        if curve.has_offsets and offset is None:
            notes.append(f"{source} gives UTC offsets, which count only if start has one too.")
        elif offset is not None and not curve.has_offsets:
            notes.append(f"{source} gives no UTC offset, so it is taken to have that of start.")
    for name in used:
        if name not in classes:
            cause = f"{unknown('consumer class', name, classes)} Or add it to [loads.curves]."
            raise blame(("network",), cause)
    classes = {name: classes[name] for name in used}
    _check_replay(script, classes, blame)
    return classes, offset_curves


def _check_replay(script: Script, classes: Mapping[str, LoadClass], blame: Blame) -> None:
    if not script.loads.replay:
        return
    if not any(each.series for each in classes.values()):
        raise blame(("loads", "replay"), "no file in [loads.curves] has a date in each row.")
    for name, each in classes.items():
        if each.series and (lack := each.series.lack(script.start, script.duration_s)):
            cause = f"{script.loads.curves[name]} {lack}. Change start or duration."
            raise blame(("loads", "replay"), cause)
