"""What the control room is told beforehand, which is as wrong as the scenario asks."""

from collections.abc import Callable

import numpy as np

from ...grid.arrays import Reals
from ...scada.protocol.crews import Member, Roster
from ...scada.protocol.patterns import Level, LoadPattern
from ...scada.protocol.recovery import ColdLoad
from .loading import Scenario
from .troubles import RandomFaults

Streams = Callable[[str], np.random.Generator]

# A pattern's error is a wave of a day, of half a day, and so on down to four hours.
_WAVES = 6


def told_patterns(scenario: Scenario, stream: Streams) -> dict[str, LoadPattern]:
    error = scenario.script.loads.pattern_error
    return {
        name: _distorted(each.pattern, error, stream(f"pattern {name}")) if error else each.pattern
        for name, each in scenario.classes.items()
    }


def told_roster(scenario: Scenario, members: list[Member]) -> Roster | None:
    script = scenario.script
    if not (members and (crews := script.crews)):
        return None
    usual = script.wind or script.storm or script.failures or RandomFaults()
    return Roster(
        members=tuple(members),
        travel_s=crews.travel_s,
        speed_kmh=crews.speed_kmh,
        repair_s=crews.expected_repair_s or usual.repair_s,
        assessment_error=crews.assessment_error,
    )


def told_cold_load(scenario: Scenario, stream: Streams) -> ColdLoad | None:
    if (cold := scenario.script.cold_load) is None:
        return None
    gain, builds, decays = np.exp(cold.error * stream("cold load error").normal(size=3)).tolist()
    true = cold.typical()
    return ColdLoad(
        gain=min(true.gain * gain, 10),
        builds_s=true.builds_s * builds,
        decays_s=true.decays_s * decays,
    )


def _distorted(pattern: LoadPattern, error: float, chance: np.random.Generator) -> LoadPattern:
    def day(levels: tuple[Level, ...]) -> tuple[Level, ...]:
        factors = np.exp(error * _daily_wave(chance)).tolist()
        return tuple(
            Level(m=level.m * factor, alpha=level.alpha * factor)
            for level, factor in zip(levels, factors, strict=True)
        )

    return LoadPattern(weekday=day(pattern.weekday), weekend=day(pattern.weekend))


def _daily_wave(chance: np.random.Generator) -> Reals:
    """By hour: a standard normal value, which is much like its neighbours."""
    orders = np.arange(1, _WAVES + 1)
    sizes = (chance.normal(size=_WAVES) + 1j * chance.normal(size=_WAVES)) / orders
    turns = np.exp(2j * np.pi * np.outer(np.arange(24) / 24, orders))
    return (turns @ sizes).real / np.sqrt((1 / orders**2).sum())
