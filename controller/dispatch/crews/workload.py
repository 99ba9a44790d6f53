"""What a dispatch rule is asked: the jobs that wait, and what an order of them would cost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ....grid.arrays import Indices, Reals
from ....scada.durations import HOUR_S
from ....scada.protocol.crews import Task
from .scheduling import Schedule, Timetable, blank_schedule, improve, lost_kws

# Steps of the scheduler that one search may take: some 3 ms. It is not timed, so runs repeat.
_SEARCH_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Job:
    """Work that waits for a crew, as far as the control room knows it."""

    id: str
    """That of its ticket."""
    task: Task
    """`switch`, `patrol` or `repair`."""
    bus: str
    """The id of the bus that the crew goes to."""
    opened_s: float
    """The simulated second at which it was called for. A repair has that of its patrol."""
    travel_s: float
    """The seconds of the shortest trip there, from where any crew is."""
    work_s: float
    """The seconds that it is expected to take. A patrol's include the mean repair."""
    unseen_s: float
    """That mean repair, for a patrol, or its share of it for one leg; else 0."""
    weight_kw: float
    """The priority-weighted load that is back once it, and all the jobs above it, are done."""
    above: "Job | None"
    """The next one that waits, on the way to the source. Those of one section form a chain."""


class Workload:
    """The jobs that wait at one moment. A `DispatchRule` puts them in order.

    Each job in turn then goes to the crew that can be there first, given where the crews are, what
    they have in hand, and their shifts.
    """

    def __init__(self, jobs: dict[Job, int], table: Timetable, work_s: Reals) -> None:
        self.jobs: tuple[Job, ...] = tuple(sorted(jobs, key=lambda job: (job.opened_s, jobs[job])))
        """The oldest first."""
        self.crews: int = len(table.shift_s)
        """How many crews there are, the busy and the resting ones too."""
        self._rows, self._table, self._work_s = jobs, table, work_s
        self._in_hand = np.flatnonzero(table.held_by >= 0).tolist()

    def lost_kwh(self, order: Iterable[Job]) -> float:
        """Work out what an order costs.

        Args:
            order: Jobs of this workload. Those that are left out come last, the oldest first.

        Returns:
            The priority-weighted energy that is not supplied from now on, in kWh.
        """
        return (
            lost_kws(self._table, self._all(order), self._work_s, blank_schedule(self._table))
            / HOUR_S
        )

    def improved(self, order: Iterable[Job]) -> list[Job]:
        """Move and swap jobs while that lowers `lost_kwh`, for a few milliseconds at most.

        Args:
            order: Jobs of this workload, to start from.

        Returns:
            All the jobs, in an order that is no worse.
        """
        rows, first, table = self._all(order), len(self._in_hand), self._table
        tries = _SEARCH_STEPS // (len(rows) * (self.crews + 4) + 1)
        improve(table, rows, first, self._work_s, tries, blank_schedule(table))
        jobs = {row: job for job, row in self._rows.items()}
        return [jobs[row] for row in rows[first:].tolist()]

    def _all(self, order: Iterable[Job]) -> Indices:
        rows = (self._rows[job] for job in (*order, *self.jobs))
        return np.array([*self._in_hand, *dict.fromkeys(rows)], np.intp)


def schedule_of(workload: Workload, order: Sequence[Job], work_s: Reals | None = None) -> Schedule:
    """With the expected times of work, unless others are given."""
    table, schedule = workload._table, blank_schedule(workload._table)
    lost_kws(table, workload._all(order), workload._work_s if work_s is None else work_s, schedule)
    return schedule
