"""A simulator and a controller together: runs, their records and their scores."""

from .record import Record, open_record
from .runs import run
from .scores import Scores

__all__ = ["Record", "Scores", "open_record", "run"]
