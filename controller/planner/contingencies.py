"""Every single fault in turn: what cannot be restored, and what limits it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...grid.network import Network
from ...scada.protocol.rules import Rules
from ..restoration.darkness import Dark, explain_darkness
from ..restoration.offline import pose
from ..restoration.plans import Order
from ..strategies import Strategy
from .orders import restore


@dataclass(frozen=True)
class Contingency:
    """One fault, the order that answers it, and the load that stays dark."""

    fault: str
    cut_off: list[str]
    """The buses that are dark once the fault is isolated."""
    cut_off_kw: float
    order: Order
    dark: tuple[Dark, ...]

    @property
    def dark_kw(self) -> float:
        return sum(each.load_kw for each in self.dark)


def single_faults(
    network: Network,
    strategy: Strategy | None,
    rules: Rules,
    load_scale: float = 1.0,
    seed: int = 0,
    faults: Iterable[str] | None = None,
) -> Iterator[Contingency]:
    for branch in network.circuit.branch_ids if faults is None else faults:
        problem = pose(network, [branch], rules=rules, load_scale=load_scale, seed=seed)
        order = restore(problem, strategy)
        problem = problem.with_groups({each.branch: each.group for each in order.groups})
        cut_off = ~problem.start_flow.live
        dark = *explain_darkness(problem, order.outcome), *_running_out(order)
        cut_off_kw = float(problem.demand_kw[cut_off].sum())
        yield Contingency(branch, network.circuit.name_buses(cut_off), cut_off_kw, order, dark)


def _running_out(order: Order) -> Iterator[Dark]:
    """An island that does not last until the repair has only put the outage off."""
    for island in order.outcome.islands:
        if island.lasts_min < island.needed_min:
            why = (
                f"{island.source} carries it for {island.lasts_min:,.0f} min "
                f"of the {island.needed_min:,.0f} until the repair."
            )
            yield Dark(island.buses, island.supplied_kw, "energy", why)
