"""The resilience curve of a run, and the figures that are read off it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from ...grid.network import Network
from ...scada.durations import HOUR_S
from ...sim.events import Event
from .outages import Interruption, interruptions
from .scores import is_sustained


@dataclass(frozen=True)
class Resilience:
    """How far supply fell in a run, and how it came back.

    Like SAIDI, it counts only sustained interruptions, so that a recloser's shot is not the lowest
    point. The whole run is taken as one event, which begins with the first of them.
    """

    curve: tuple[tuple[float, float], ...]
    """From 0: each second at which the share of customers supplied changed, and that share."""
    first_loss_s: float | None
    """The second of the run at which it first fell. None if it never did."""
    lowest_share: float
    """The least share of the customers that had supply."""
    most_customers_out: int
    """How many were then without."""
    fall_s: float
    """The seconds from the first loss until it was first at its lowest."""
    fall_per_h: float | None
    """The share of the customers lost in an hour of that fall. None if it took no time."""
    down_s: float
    """The seconds for which at least nine tenths of `most_customers_out` were out."""
    back_50_s: float | None
    """The seconds from the first loss until at most half of `most_customers_out` were out, for the
    rest of the run. None, like the next two, if the run ended before that."""
    back_90_s: float | None
    """The same, until at most a tenth were."""
    back_100_s: float | None
    """The same, until none were."""
    lost_customer_h: float
    """The area above the curve, in customer hours: SAIDI, times the network's customers."""


def customers_out(spells: Iterable[Interruption]) -> list[tuple[float, int]]:
    """From second 0: each second at which their number changed, and that number."""
    changes = Counter({0.0: 0})
    for outage, until_s, is_over in spells:
        changes[outage.since_s] += outage.customers
        changes[until_s] -= outage.customers * is_over
    times_s = sorted(t_s for t_s, change in changes.items() if change or not t_s)
    return list(zip(times_s, accumulate(changes[t_s] for t_s in times_s), strict=True))


def resilience(network: Network, story: Sequence[Event]) -> Resilience:
    spells = interruptions(network, story)
    steps = customers_out(each for each in spells if is_sustained(each.length_s))
    served, most = max(int(network.circuit.customers.sum()), 1), max(out for _, out in steps)
    ends = [*steps, (story[-1].t_s if story else 0.0, 0)]
    held = [(out, until_s - from_s) for (from_s, out), (until_s, _) in pairwise(ends)]
    first_s = next((t_s for t_s, out in steps if out), 0.0)
    fall_s = next(t_s for t_s, out in steps if out == most) - first_s

    def back_s(percent: int) -> float | None:
        short = [row for row, (_, out) in enumerate(steps) if 100 * out > (100 - percent) * most]
        if not short:
            return 0.0
        return steps[short[-1] + 1][0] - first_s if short[-1] + 1 < len(steps) else None

    return Resilience(
        curve=tuple((t_s, 1 - out / served) for t_s, out in steps),
        first_loss_s=first_s if most else None,
        lowest_share=1 - most / served,
        most_customers_out=most,
        fall_s=fall_s,
        fall_per_h=most / served / (fall_s / HOUR_S) if fall_s else None,
        down_s=sum((length_s for out, length_s in held if out and 10 * out >= 9 * most), 0.0),
        back_50_s=back_s(50),
        back_90_s=back_s(90),
        back_100_s=back_s(100),
        lost_customer_h=sum(out * length_s for out, length_s in held) / HOUR_S,
    )
