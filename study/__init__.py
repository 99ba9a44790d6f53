"""A simulator and a controller together: runs, records, scores, comparisons and reports.

This is where `sim` and `controller` are joined. Scores and pages are computed from a run's events.
"""

from .comparing.comparisons import compare
from .comparing.statistics import Comparison
from .meter_places import rank_meter_places
from .pages.reports import report
from .reliability.simulation import simulate_reliability
from .running.operators import Operator
from .running.panel import ScadaView
from .running.record import Record, open_record
from .running.resilience import Resilience
from .running.runs import run
from .running.scores import Scores
from .running.stepping import SteppedRun, start

__all__ = [
    "Comparison",
    "Operator",
    "Record",
    "Resilience",
    "ScadaView",
    "Scores",
    "SteppedRun",
    "compare",
    "open_record",
    "rank_meter_places",
    "report",
    "run",
    "simulate_reliability",
    "start",
]
