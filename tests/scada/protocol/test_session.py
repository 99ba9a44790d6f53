from relume.scada.protocol.messages import Death, FieldFrame, Hello, Note
from relume.scada.protocol.session import Session
from relume.sim.world import World
from support import grid, scenario

BIRTH = World(scenario(grid("S-a")), lambda event: None).introduce(None)[0]


class Echo:
    wake_at_s = None

    def __init__(self):
        self.steps = []

    def step(self, t_s, messages):
        self.steps.append(t_s)
        return [Note(topic="echo", text=str(t_s))]


def frame(seq, *messages, run="one"):
    return FieldFrame(run=run, seq=seq, t_s=seq, messages=messages)


def joined():
    core = Echo()
    session = Session(lambda birth: core)
    assert session.answer(frame(4)) is None
    session.answer(frame(5, BIRTH))
    return session, core


def test_a_repeated_frame_gets_the_same_answer_without_a_second_step():
    session, core = joined()
    assert session.answer(frame(6)) == session.answer(frame(6))
    assert core.steps == [5, 6]


def test_after_a_gap_the_core_waits_for_a_snapshot():
    session, core = joined()
    assert session.answer(frame(7)).messages == (Hello(resumes_after=5, parts=True),)
    session.answer(frame(8))
    session.answer(frame(9, BIRTH))
    assert core.steps == [5, 9]


def test_another_run_is_not_heard():
    session, core = joined()
    session.answer(frame(6, BIRTH, run="two"))
    session.answer(frame(7, Death(reason="finished"), run="two"))
    assert (core.steps, session.ended) == ([5], False)
