"""What a scenario file may say."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ...grid.model import Keyword, Model, Name, added
from ...scada.devices.binding import Binding
from ...scada.durations import HOUR_S, MINUTE_S, Duration
from ...scada.protocol.rules import Rules
from . import troubles
from .crews import CrewSettings
from .criteria import Criteria
from .dates import parse_moment
from .outage_list import OutageSettings
from .refits import Refit, SourceRefit
from .troubles import Share
from .weather import WindSettings


class Loads(Model):
    """`[loads]`: how the true loads differ from their ratings and curves."""

    scale: float = Field(default=1.0, gt=0, le=100)
    """Multiplies every true load. The controller is not told."""
    size_error: Share = 0.1
    """Standard deviation of a load's true size about its rated size."""
    noise: Share = 0.05
    """Standard deviation of a load's wandering about its curve."""
    habit_s: Duration = Field(default=30 * MINUTE_S, alias="habit")
    """Standard deviation of how early or late a load follows its curve, in seconds."""
    step_s: Duration = Field(default=MINUTE_S, alias="step", ge=0.1)
    """The seconds between changes of load."""
    curves: dict[Annotated[Name, Keyword], str] = Field(default_factory=dict)
    """A curve file, or the name of a built-in class, by consumer class."""
    replay: bool = added(False)
    """Whether curves with dates drive the loads day by day, instead of as mean days."""
    pattern_error: Share = added(0.0)
    """Standard deviation of the error in each hour of the patterns that the controller is told."""


class Scada(Model):
    """`[scada]`: how often and how well the field reports, and how fast it obeys."""

    period_s: Duration = Field(default=MINUTE_S, alias="period", ge=0.1)
    """The seconds between reports of the meters."""
    integrity_s: Duration = Field(default=30 * MINUTE_S, alias="integrity", ge=0.1)
    """The seconds between reports of switches that have not changed."""
    current_noise: Share = 0.01
    """Relative standard deviation of a current reading."""
    voltage_noise: Share = 0.001
    """Relative standard deviation of a voltage reading."""
    fault_current_noise: Share = added(0.05)
    """Relative standard deviation of the current in a relay's record of a fault."""
    switch_time_s: Duration = Field(default=10.0, alias="switch_time")
    """The seconds that a switch takes to travel."""
    think_time_s: Duration = Field(default=1.0, alias="think_time", ge=0.001)
    """The simulated seconds that each answer of the controller costs in lockstep."""


class Script(Model):
    """A scenario file's content, before the files that it names are read.

    A field that ends in `_s`, here or in a table, is in seconds. The file gives it under a key
    without that ending, as text with a unit: `duration = "4h"`.
    """

    format: Literal[1] = 1
    """The version of the file's format."""
    description: str = ""
    """What the scenario shows, in a line."""
    briefing: str = Field(default="", max_length=20_000)
    """What the trainees read before a drill."""
    network: str = Field(min_length=1, pattern=r"^[^\x00-\x1f]*$", max_length=1000)
    """A bundled network's name, or a path relative to the scenario's file."""
    start: Annotated[datetime, BeforeValidator(parse_moment)] = datetime(2026, 1, 12, 17)
    """The local date and time at which the run begins."""
    duration_s: Duration = Field(default=4 * HOUR_S, alias="duration", gt=0)
    """How long the run lasts, in simulated seconds."""
    seed: int = Field(default=1, ge=0)
    """What all chance is drawn from."""
    loads: Loads = Loads()
    """How the true loads behave."""
    scada: Scada = Scada()
    """How the field reports and obeys."""
    rules: Rules = Rules()
    """The limits and operating rules, which the controller is told."""
    buses: tuple[Refit, ...] = ()
    """Changes to the columns of the network's buses."""
    branches: tuple[Refit, ...] = ()
    """Changes to the columns of the network's branches."""
    forming_sources: tuple[SourceRefit, ...] = added(())
    """Batteries and engine sets to add to the network, or changes to those that it has."""

    faults: tuple[troubles.ScriptedFault, ...] = ()
    """Faults at given times and places."""
    outages: OutageSettings | None = added(None)
    """A file of real outages. Loading adds them to `faults`, and leaves None here."""
    fault_types: troubles.FaultTypes = added(troubles.FaultTypes())
    """How the type and the resistance of a fault are drawn, where they are not scripted."""
    failures: troubles.Failures | None = None
    """If given, branches also fail at random, by their yearly rates."""
    storm: troubles.Storm | None = None
    """If given, a storm brings random faults."""
    wind: WindSettings | None = added(None)
    """If given, a wind crosses the network and breaks overhead lines."""
    reclosers: troubles.Reclosers = troubles.Reclosers()
    """How reclosers shoot."""
    overload: troubles.Overload | None = None
    """If given, protection trips on overload too."""
    crews: CrewSettings | None = None
    """If given, repairs and manual switching wait for a limited number of crews."""
    calls: troubles.Calls = troubles.Calls()
    """How soon customers report an outage."""
    cold_load: troubles.ColdLoadSettings | None = None
    """If given, loads come back heavier after an outage."""
    generators: troubles.Generators = troubles.Generators()
    """How the generators behind the meters behave."""
    demand_changes: tuple[troubles.DemandChange, ...] = ()
    """Times of more or less load."""
    comms: troubles.CommsSettings = troubles.CommsSettings()
    """How the links to the remote terminal units (RTUs) lose, delay and repeat messages."""
    rtu_outages: tuple[troubles.RtuOutage, ...] = ()
    """Times at which an RTU cannot be reached."""
    meter_faults: tuple[troubles.MeterFault, ...] = ()
    """Times at which a meter reads wrongly."""
    indicators: troubles.IndicatorSettings = troubles.IndicatorSettings()
    """How often fault indicators err."""
    switches: troubles.Switches = troubles.Switches()
    """How many switches are remote, and how often they stick."""
    stuck_switches: tuple[troubles.StuckSwitch, ...] = ()
    """Times at which a given switch does not obey."""
    assessment: Criteria = added(Criteria())
    """What it takes to pass a drill."""
    planned_work: tuple[troubles.PlannedWork, ...] = added(())
    """Outages that the control room is to arrange for a crew."""
    scripted_calls: tuple[troubles.ScriptedCall, ...] = added(())
    """Customers' calls at given times."""
    messages: tuple[troubles.ScriptedMessage, ...] = added(())
    """What others say to the control room, at given times."""
    devices: tuple[Binding, ...] = Field(default=(), max_length=10_000)
    """Real devices in the place of simulated ones."""
    operator: troubles.Operator | None = None
    """If given, a simulated operator approves every proposal."""
