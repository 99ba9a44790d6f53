from relume.scada.protocol.messages import Tag
from relume.sim.world import World
from support import grid, only, scenario


def test_a_tag_comes_off_only_for_its_owner_or_by_override():
    events = []
    world = World(scenario(grid("S-a; a-b")), events.append)

    def ask(client, **keys):
        world.receive(Tag(branch="a-b", **keys), client, 0)
        world.env.advance_to(world.env.t_s + 1)
        answer = [each for each in world.outbox if isinstance(each, Tag)][-1]
        return answer.hung, answer.by, answer.reason

    anas = True, "Ana", "Tree cutting"
    assert ask("operator", by="Ana", reason="Tree cutting") == anas
    assert ask("operator", by="Ben", hung=False) == anas
    assert ask("gateway", by="Ana", hung=False) == anas
    assert ask("operator", by="Ben", reason="Mine now", overrides=True) == anas
    assert world.plant.tagged_switches == {1}
    assert ask("operator", by="Ana", hung=False) == (False, "Ana", "")
    ask("dms")
    ask("operator", by="Ben", hung=False, overrides=True, reason="It has crashed")
    assert world.plant.tagged_switches == set()
    assert [(each.by, each.topic, each.text) for each in only("said", events)] == [
        ("operator Ana", "tag", "Hangs a tag on a-b: Tree cutting"),
        ("operator Ana", "tag", "Takes the tag off a-b."),
        ("dms", "tag", "Hangs a tag on a-b."),
        ("operator Ben", "tag_overridden", "Takes dms's tag off a-b: It has crashed"),
    ]
