"""When a command is repeated. A switch takes 10 s, and the controller retries after 5 s."""

from relume.controller import Default
from relume.controller.core import Controller
from relume.scada.protocol.messages import Command
from relume.sim.world import World
from support import TWO_FEEDERS, fault, grid, scenario


def sendings_by_command(lose):
    """For each command in turn: the seconds from its first sending to each."""
    world = World(scenario(grid(TWO_FEEDERS), fault("1min", bus="b")), lambda _event: None)
    inbox = world.introduce(None)
    controller, sent_s = Controller(inbox[0], Default()), {}
    for half_s in range(2 * 200):
        world.env.advance_to(t_s := half_s / 2)
        inbox += [each for each in world.outbox if not lose(each, len(sent_s))]
        world.outbox.clear()
        for message in controller.step(t_s, inbox):
            if isinstance(message, Command):
                sent_s.setdefault(message.id, []).append(t_s)
            world.receive(message, "controller", 0)
        inbox = []
    return [[t_s - times_s[0] for t_s in times_s] for times_s in sent_s.values()]


def test_once_a_move_has_been_timed_no_command_is_repeated_while_its_switch_travels():
    first, *later = sendings_by_command(lose=lambda _message, _commands: False)
    assert first == [0, 5]
    assert later
    assert later == [[0]] * len(later)


def test_a_command_is_repeated_half_a_retry_after_its_switch_was_due():
    def lose(message, commands):
        return commands == 2 and getattr(message, "status", None) != "accepted"

    assert sendings_by_command(lose)[1][:3] == [0, 12.5, 17.5]
