"""Planning a network's growth, stage by stage."""

from dataclasses import dataclass, replace
from math import inf

from ..grid.errors import InputError, unknown
from ..grid.network import Network
from .brief import Brief, Plan
from .generators import Generator, site_generator
from .system import Standards, System

METHODS = ("exact", "dynamic", "pseudo-dynamic")
_CENT = 0.01


@dataclass(frozen=True)
class Stage:
    built: dict[str, str]
    """The conductor of each new branch."""
    cost: float
    """Discounted."""
    losses_kw: float
    v_min_pu: float
    generator: Generator | None
    """Where one would save the most losses. It is in neither the cost nor `network`."""
    network: Network


@dataclass(frozen=True)
class Expansion:
    stages: tuple[Stage, ...]
    total_cost: float
    bound: float | None = None
    """From `exact`: no plan costs less."""
    dead_end: bool = False
    """Whether the heuristic got stuck, so that the plan is a thinned stout network instead."""

    @property
    def proved(self) -> bool:
        return self.bound is not None and self.total_cost <= self.bound + _CENT


def expand(
    system: System,
    method: str = "exact",
    standards: Standards | None = None,
    time_limit_s: float = 120.0,
) -> Expansion:
    """The lines to build in each stage. Each stage has passed an AC check."""
    from .constructive import construct
    from .exact import optimise
    from .obstacles import certain_obstacle, likely_obstacle
    from .thinning import thinned

    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    brief, name = Brief(system, standards or Standards()), system.network.name
    if obstacle := certain_obstacle(brief):
        raise InputError(f"{name}: {obstacle} Add routes or capacity, or relax the limits.")
    plan, bound = construct(brief, dynamic=method != "pseudo-dynamic"), None
    if stuck := plan is None:
        plan = thinned(brief)
    if method == "exact":
        nothing_to_choose = plan, 0.0 if plan else inf
        plan, bound = optimise(brief, plan, time_limit_s) if system.choices else nothing_to_choose
    if plan is None:
        verdict = "there is no plan" if bound == inf else f"{method} found no plan"
        mends = {inf: "Add routes or capacity, or relax the limits.", None: "Try the method exact."}
        because = f"; {obstacle}" if (obstacle := likely_obstacle(brief)) else "."
        raise InputError(f"{name}: {verdict}{because} {mends.get(bound, 'Give it more time.')}")
    return replace(evaluate(brief, plan, bound), dead_end=stuck and method != "exact")


def evaluate(brief: Brief, plan: Plan, bound: float | None = None) -> Expansion:
    stages = []
    for stage, new in enumerate(plan):
        network = brief.network(lines := brief.standing(plan, stage), stage)
        flow = brief.flow(lines, brief.system.demand_kva[stage])
        built = {line.branch.id: line.conductor for line in sorted(new, key=lambda x: x.route)}
        cost = brief.discount[stage] * sum(line.cost for line in new)
        generator = site_generator(network) if network.branches else None
        stages.append(Stage(built, cost, flow.losses_kw, flow.v_min_pu, generator, network))
    return Expansion(tuple(stages), brief.cost(plan), bound)
