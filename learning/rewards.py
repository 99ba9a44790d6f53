"""What a run's scores cost."""

from dataclasses import dataclass

from ..study.running.scores import Scores


@dataclass(frozen=True)
class Prices:
    """The cost of each harm, in kWh of energy not supplied. A reward is a fall in the total."""

    switch_operation_kwh: float = 1.0
    """For each commanded move."""
    minute_outside_limits_kwh: float = 20.0
    """For each minute with any voltage or current beyond its limit."""
    overload_trip_kwh: float = 200.0
    """For each trip on overload."""
    closure_onto_fault_kwh: float = 500.0
    """For each switching that energises a fault."""
    safety_violation_kwh: float = 5000.0
    """For each safety violation."""

    def cost_kwh(self, scores: Scores) -> float:
        """The energy not supplied in `scores`, plus their other harms at these prices."""
        return (
            scores.energy_not_supplied_kwh
            + self.switch_operation_kwh * scores.switch_operations
            + self.minute_outside_limits_kwh * scores.minutes_outside_limits
            + self.overload_trip_kwh * scores.overload_trips
            + self.closure_onto_fault_kwh * scores.closures_onto_fault
            + self.safety_violation_kwh * scores.safety_violations
        )
