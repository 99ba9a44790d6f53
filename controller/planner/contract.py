"""The contract that every strategy must keep, as cases that any strategy can be put through."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...grid.formats.reader import load_network
from ...grid.network import Branch, Network
from ...scada.protocol.rules import Rules
from ...scenarios import bundled_networks
from ..restoration.offline import pose
from ..restoration.problem import Problem
from ..strategies import Strategy
from .orders import restore


@dataclass(frozen=True)
class CaseResult:
    """How a strategy did on one case of `check_contract`."""

    case: str
    """What the case is about, in a few words."""
    breach: str | None
    """What went wrong; None if the contract is kept. Supplying little load is no breach."""
    supplied_kw: float
    """The load that has supply after the order, in kW."""
    operations: int
    """The switch operations of the order, beyond isolating and re-closing."""


def check_contract(make_strategy: Callable[[], Strategy | None]) -> Iterator[CaseResult]:
    """Put a strategy through the cases that the built-in strategies are tested against.

    On each, it must finish in time, offer only safe plans, and repeat itself under one seed.

    Args:
        make_strategy: Makes a fresh strategy; usually its class. It is called twice for each case.

    Yields:
        The result of each case, as it is played.

    Example:
        >>> from relume.controller import Plan, check_contract
        >>> class Idle:
        ...     def plans(self, problem):
        ...         yield Plan()
        >>> [each.case for each in check_contract(Idle) if each.breach]
        []
    """
    for case, problem in _cases().items():
        first, second = (restore(problem, make_strategy()) for _ in range(2))
        breach = first.failure or second.failure
        if not breach and first.sequence != second.sequence:
            breach = "The same problem and seed gave two plans. Draw from problem.seed."
        yield CaseResult(case, breach, first.outcome.supplied_kw, first.outcome.operations)


def _cases() -> dict[str, Problem]:
    small, rated, plain = (
        load_network(bundled_networks()[name]) for name in ("pereira11", "pereira40", "baran33")
    )
    twin = Branch.model_validate(small.branches[4].model_dump() | {"id": "twin"})
    doubled = Network(buses=small.buses, branches=(*small.branches, twin))
    usual = pose(rated, ["2-5"]).situation
    stuck = np.isin(rated.circuit.branch_ids, ["4-5", "5-6"])
    return {
        "one tie is enough": pose(rated, ["2-5"]),
        "no load is cut off": pose(rated, ["4-5"]),
        "no tie leads there": pose(plain, ["1"]),
        "a fault at a bus": pose(rated, bus_faults=["25"]),
        "a source is lost": pose(small, bus_faults=["AL4"], load_scale=0.6),
        "two faults": pose(rated, ["F2-17", "F3-25"]),
        "ampacity binds": pose(rated, ["F3-25"], rules=Rules(max_operations=3), load_scale=1.6),
        "voltage binds": pose(plain, ["22"], rules=Rules(v_min_pu=0.91, max_operations=3)),
        "already beyond limits": pose(
            plain, ["33", "18"], rules=Rules(v_min_pu=0.95, max_operations=3)
        ),
        "one operation allowed": pose(
            rated, ["F3-23"], rules=Rules(max_operations=1), load_scale=1.6
        ),
        "no brief parallel": pose(
            rated, ["F3-25"], rules=Rules(brief_parallel=False, max_operations=4), load_scale=1.7
        ),
        "parallel lines": pose(doubled, ["AL2-2.1"], load_scale=0.7),
        "stuck switches": Problem(replace(usual, stuck=stuck), Rules()),
    }
