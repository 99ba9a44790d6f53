from types import SimpleNamespace

from relume.scada.protocol.messages import Command, ControlFrame, Hello
from relume.scada.transport import claims

COMMAND = Command(id="1", branch="a-b", action="close", expires_s=9)


def test_a_second_controller_is_heard_in_nothing_until_the_first_falls_silent(monkeypatch):
    seat = claims.ControllerSeat()

    def is_heard(at_s, session, message):
        monkeypatch.setattr(claims, "time", SimpleNamespace(monotonic=lambda: at_s))
        return seat.admit(ControlFrame(session=session, run="r", messages=[message])) is not None

    assert is_heard(0, "first", Hello())
    assert not is_heard(1, "second", Hello())
    assert not is_heard(1, "second", COMMAND)
    assert is_heard(2, "first", COMMAND)
    assert not is_heard(4.9, "second", COMMAND)
    assert seat.dismissed == {"second": "refused"}
    assert is_heard(5.1, "second", Hello())
    assert not is_heard(5.2, "first", COMMAND)
    assert seat.dismissed == {"first": "replaced"}
