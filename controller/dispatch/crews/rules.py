"""Dispatch rules: which job comes first."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from pathlib import Path
from typing import Protocol

from ....grid.errors import InputError, unknown
from ...strategies.loading import DEFAULT, from_file, made_from, rule_in
from .workload import Job, Workload

# A look that takes no more than this share of a mean repair is worth what it tells.
_QUICK_LOOK = 0.05


class DispatchRule(Protocol):
    """A way to choose what crews do first: any object with a method `order`.

    It need not inherit from this class. If it raises, that counts as a strategy failure, and the
    jobs are done first come, first served.

    Example:
        >>> from relume.study import run
        >>> class MostLoadFirst:
        ...     def order(self, workload):
        ...         return sorted(workload.jobs, key=lambda job: -job.weight_kw)
        >>> run("blown-fuse", dispatch=MostLoadFirst()).customers_out_at_end
        0
    """

    def order(self, workload: Workload) -> Iterable[Job]:
        """Rank the jobs. It is asked again whenever a crew is free, or new work comes in.

        Args:
            workload: The jobs that wait.

        Returns:
            Those jobs, the most urgent first. Any that are left out come last.
        """
        ...


class FirstCome:
    """Switching first, and then the oldest job: what crews do without a dispatcher."""

    def order(self, workload: Workload) -> list[Job]:
        """Rank the jobs of `workload`, the most urgent first."""
        return sorted(workload.jobs, key=lambda job: job.task != "switch")


class LoadPerHour:
    """The default rule: first what regains the most weighted load for the time spent.

    It counts the jobs above and below each one, as Tan and others do (arXiv 1702.08382). That is
    optimal for one crew without travel. Moves and swaps then fit the order to the crews and roads.
    """

    def order(self, workload: Workload) -> list[Job]:
        """Rank the jobs of `workload`, the most urgent first."""
        ranked = workload.improved(by_load_per_hour(workload.jobs))
        return sorted(ranked, key=lambda job: not _is_quick_look(job))


def _is_quick_look(job: Job) -> bool:
    return job.travel_s + job.work_s - job.unseen_s <= _QUICK_LOOK * job.unseen_s


@dataclass(eq=False)
class _Group:
    """Jobs that are done one after the other."""

    jobs: list[Job]
    weight_kw: float
    time_s: float

    @property
    def rank(self) -> float:
        return -self.weight_kw / max(self.time_s, 1e-9)


def by_load_per_hour(jobs: Sequence[Job]) -> list[Job]:
    """The group with the most load per hour joins the end of the one above it, again and again."""
    done = _Group([], 0, 0)
    group_of = {job: _Group([job], job.weight_kw, job.travel_s + job.work_s) for job in jobs}
    place = {job: row for row, job in enumerate(jobs)}
    queue = [(group_of[job].rank, row) for row, job in enumerate(jobs)]
    heapify(queue)
    while queue:
        rank, row = heappop(queue)
        head, group = jobs[row], group_of[jobs[row]]
        if group is done or group.jobs[0] is not head or group.rank != rank:
            continue
        upper = group_of[head.above] if head.above else done
        upper.jobs += group.jobs
        upper.weight_kw, upper.time_s = (
            upper.weight_kw + group.weight_kw,
            upper.time_s + group.time_s,
        )
        group_of |= dict.fromkeys(group.jobs, upper)
        if upper is not done:
            heappush(queue, (upper.rank, place[upper.jobs[0]]))
    return done.jobs


BUILT_IN: dict[str, Callable[..., DispatchRule]] = {DEFAULT: LoadPerHour, "first-come": FirstCome}


def load_rule(strategy: object) -> DispatchRule:
    """The one that a strategy's name asks for, as in `default:dispatch=first-come`."""
    spec = rule_in(strategy) if isinstance(strategy, str) else DEFAULT
    rule = made_from("dispatch rule", spec, _find)
    if not callable(getattr(rule, "order", None)):
        raise InputError(f"dispatch rule {spec}: it has no method order(self, workload). Add one.")
    return rule


def _find(name: str) -> Callable[..., DispatchRule]:
    file, _, attribute = name.rpartition(":")
    if file.endswith(".py"):
        return from_file(Path(file), attribute)
    if name.endswith(".py"):
        raise InputError(f"name the class too, as in {name}:MyRule.")
    if name not in BUILT_IN:
        raise InputError(unknown("rule", name, BUILT_IN))
    return BUILT_IN[name]
