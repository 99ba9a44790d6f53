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
    """What one stage of growth builds, and the network that results."""

    built: dict[str, str]
    """The conductor of each new branch, by branch id."""
    cost: float
    """The discounted cost of those branches, in the currency of the tables."""
    losses_kw: float
    """The losses at the stage's demand, in kW."""
    v_min_pu: float
    """The lowest voltage at the stage's demand, per unit."""
    generator: Generator | None
    """Where one would save the most losses, if any. It is in neither `cost` nor `network`."""
    network: Network
    """All that stands by then, with the stage's demand. It can be saved, solved or simulated."""


@dataclass(frozen=True)
class Expansion:
    """A plan for a network's growth, as `expand` returns it."""

    stages: tuple[Stage, ...]
    """The stages, the earliest first."""
    total_cost: float
    """The sum of their discounted costs."""
    bound: float | None = None
    """From the method `exact`: no plan costs less. Else None."""
    dead_end: bool = False
    """Whether the heuristic got stuck, so that the plan is a thinned stout network instead."""

    @property
    def proved(self) -> bool:
        """Whether the cost meets `bound`, so that no cheaper plan exists."""
        return self.bound is not None and self.total_cost <= self.bound + _CENT


def expand(
    system: System,
    method: str = "exact",
    standards: Standards | None = None,
    time_limit_s: float = 120.0,
) -> Expansion:
    """Choose the lines to build in each stage of growth, at the least discounted cost.

    Every stage is radial, serves its demand, and has passed an AC check. Losses carry no price, and
    no line is restrung.

    Args:
        system: The demand, routes and conductors, from `load_system`.
        method: `exact` for a mixed-integer model; or `dynamic` or `pseudo-dynamic` for the
            heuristic of Belin (2018), which looks at all stages to come, or at one at a time.
        standards: The discount factors and limits. By default `Standards()`.
        time_limit_s: Real seconds, after which `exact` gives its best plan and its bound.

    Returns:
        The plan, stage by stage.

    Raises:
        InputError: The method is unknown, the standards do not fit the system, or no plan was
            found. The message then says what stands in the way, if that is known.

    Example:
        >>> from relume.planning import expand, load_system
        >>> plan = expand(load_system("belin6"))
        >>> round(plan.total_cost), plan.proved
        (55410, True)
    """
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
