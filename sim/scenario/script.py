"""What a scenario file may say."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ...grid.model import Keyword, Model, Name
from ...scada.devices.binding import Binding
from ...scada.durations import HOUR_S, MINUTE_S, Duration
from ...scada.protocol.rules import Rules
from . import troubles
from .dates import parse_moment
from .refits import Refit
from .troubles import Share


class Loads(Model):
    scale: float = Field(default=1.0, gt=0, le=100)
    """Multiplies every true load. The controller is not told."""
    size_error: Share = 0.1
    """Standard deviation of a load's true size about its rated size."""
    noise: Share = 0.05
    """Standard deviation of a load's wandering about its curve."""
    habit_s: Duration = Field(default=30 * MINUTE_S, alias="habit")
    """Standard deviation of how early or late a load follows its curve."""
    step_s: Duration = Field(default=MINUTE_S, alias="step", ge=0.1)
    curves: dict[Annotated[Name, Keyword], str] = Field(default_factory=dict)
    """A curve file, or the name of a built-in class, by consumer class."""


class Scada(Model):
    period_s: Duration = Field(default=MINUTE_S, alias="period", ge=0.1)
    """Between reports of the meters."""
    integrity_s: Duration = Field(default=30 * MINUTE_S, alias="integrity", ge=0.1)
    """Between reports of switches that have not changed."""
    current_noise: Share = 0.01
    voltage_noise: Share = 0.001
    switch_time_s: Duration = Field(default=10.0, alias="switch_time")
    think_time_s: Duration = Field(default=1.0, alias="think_time", ge=0.001)
    """What each answer of the controller costs in lockstep."""


class Script(Model):
    """A scenario file's content, before the files that it names are read."""

    format: Literal[1] = 1
    description: str = ""
    briefing: str = Field(default="", max_length=20_000)
    """What the trainees read before a drill."""
    network: str = Field(min_length=1, pattern=r"^[^\x00-\x1f]*$", max_length=1000)
    start: Annotated[datetime, BeforeValidator(parse_moment)] = datetime(2026, 1, 12, 17)
    duration_s: Duration = Field(default=4 * HOUR_S, alias="duration", gt=0)
    seed: int = Field(default=1, ge=0)
    loads: Loads = Loads()
    scada: Scada = Scada()
    rules: Rules = Rules()
    buses: tuple[Refit, ...] = ()
    branches: tuple[Refit, ...] = ()

    faults: tuple[troubles.ScriptedFault, ...] = ()
    failures: troubles.Failures | None = None
    storm: troubles.Storm | None = None
    reclosers: troubles.Reclosers = troubles.Reclosers()
    overload: troubles.Overload | None = None
    crews: troubles.CrewSettings | None = None
    calls: troubles.Calls = troubles.Calls()
    cold_load: troubles.ColdLoadSettings | None = None
    generators: troubles.Generators = troubles.Generators()
    demand_changes: tuple[troubles.DemandChange, ...] = ()
    comms: troubles.CommsSettings = troubles.CommsSettings()
    rtu_outages: tuple[troubles.RtuOutage, ...] = ()
    meter_faults: tuple[troubles.MeterFault, ...] = ()
    indicators: troubles.IndicatorSettings = troubles.IndicatorSettings()
    switches: troubles.Switches = troubles.Switches()
    stuck_switches: tuple[troubles.StuckSwitch, ...] = ()
    devices: tuple[Binding, ...] = Field(default=(), max_length=10_000)
    operator: troubles.Operator | None = None
