"""Who gets a birth, and when."""

import pytest

from relume.scada.protocol.messages import Birth, ControlFrame, Hello
from relume.sim.clocks import Lockstep
from relume.sim.gateway import Gateway
from relume.sim.world import World
from support import grid, scenario


class Scripted:
    """A link whose controller says these things, in turn. A number answers that frame."""

    def __init__(self, *said):
        self._said, self.births = iter(said), []

    def send(self, frame):
        self.births += [frame.seq] * any(isinstance(each, Birth) for each in frame.messages)

    def receive(self, timeout_s):
        said = next(self._said)
        content = {"answers": said} if isinstance(said, int) else {"messages": [said]}
        return ControlFrame(session="s", run="r", **content)


@pytest.mark.parametrize(
    ("said", "births"),
    [
        ([Hello(), 1, 2, 3], [1]),
        ([Hello(), Hello(), 1, 2, 3], [1]),
        ([Hello(), 1, Hello(), Hello(), 3, 4], [1, 3]),
        ([Hello(), 1, Hello(resumes_after=1), 2, 3], [1]),
    ],
    ids=["plain", "a hello crosses with the birth", "it waits for a birth", "it can resume"],
)
def test_a_lockstep_controller_that_says_hello_again(said, births):
    link = Scripted(*said)
    world = World(scenario(grid("S-a"), scada={"period": "1min"}), lambda event: None)
    Lockstep().advance(Gateway(world, link, "r", None), 120)
    assert (link.births, world.env.t_s) == (births, 120)
