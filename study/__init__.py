"""A simulator and a controller together: runs, records, scores, comparisons and reports."""

from .comparing import compare
from .meter_places import rank_meter_places
from .record import Record, open_record
from .reports import report
from .runs import run
from .scores import Scores
from .statistics import Comparison

__all__ = [
    "Comparison",
    "Record",
    "Scores",
    "compare",
    "open_record",
    "rank_meter_places",
    "report",
    "run",
]
