"""One run of a scenario against whatever is at the other end of a link."""

from collections.abc import Callable

from ..scada.transport.links import Link
from .clocks import Clock
from .events import Ended, Listener
from .gateway import Gateway
from .scenario.loading import Scenario
from .world import World


def simulate(
    scenario: Scenario,
    link: Link,
    clock: Clock,
    run: str,
    record: Listener,
    on_world: Callable[[World], None] | None = None,
) -> None:
    """Play the scenario. However it stops, clients and the record are told that it has."""
    world = World(scenario, record, link.publish)
    if on_world:
        on_world(world)
    gateway = Gateway(world, link, run, clock.speed)
    reason = "interrupted"
    try:
        clock.drive(gateway)
        reason = "finished"
    finally:
        record(Ended(t_s=world.env.t_s, reason=reason, lag=clock.lag))
        gateway.send_death(reason)
