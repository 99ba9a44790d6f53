"""Who may see and do what."""

import json
import threading
import urllib.error
import urllib.request

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from relume.console import server
from relume.console.actions import Inject, Pace
from relume.console.drill import Drill
from support import grid, scenario, wait_until


@pytest.fixture
def served():
    """A drill with a blown fuse, of which SCADA knows nothing."""
    drill = Drill(scenario(grid("S-a; a-b protection=fuse; b-secret fixed")), None, speed=1)
    with server.listen("127.0.0.1", 0) as listener:
        web = server.web_server(server.drill_routes(drill, {"op": "operator", "in": "instructor"}))
        (thread := threading.Thread(target=web.run, args=[[listener]])).start()
        wait_until(lambda: web.started)
        yield drill, f"127.0.0.1:{listener.getsockname()[1]}"
        web.should_exit = True
        thread.join()


def get(url, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(urllib.request.Request(f"http://{url}", headers=headers)) as reply:
            return reply.status
    except urllib.error.HTTPError as error:
        with error:
            return error.code


def live(url, **options):
    return connect(f"ws://{url}/live", proxy=None, **options)


def everything(url):
    with live(url) as socket:
        return json.loads(socket.recv(30))


def test_no_token_and_other_origins_get_nothing(served):
    _, host = served
    assert [get(f"{host}/{path}") for path in ("", "x/", "x/debrief", "op/")] == [
        404,
        403,
        403,
        200,
    ]
    assert get(f"{host}/op/", Origin="http://elsewhere.invalid") == 403
    for url, origin in (
        (f"{host}/x", None),
        (f"{host}/op", "http://elsewhere.invalid"),
        (f"{host}/op", "null"),
    ):
        with pytest.raises(InvalidStatus, match="403"):
            live(url, origin=origin)


def test_an_operator_gets_no_truth(served):
    drill, host = served
    before = everything(f"{host}/op")
    drill.act("instructor", Inject(do="fault", kind="bus", id="secret"))
    drill.attempt.advance(0.5)
    after = everything(f"{host}/op")
    assert after | {"feeders": ""} == before | {"feeders": ""}
    assert everything(f"{host}/in")["truth"]["badges"][0] == ["fault", "bus", 3]
    assert get(f"{host}/op/debrief") == 409
    drill.act("instructor", Pace(do="finish"))
    assert get(f"{host}/op/debrief") == 200


def test_an_operator_gets_no_instructor_action(served):
    drill, host = served
    actions = [{"do": do, "id": "S-a"} for do in ("fault", "stick", "cut_link")]
    actions += [{"do": do} for do in ("pause", "resume", "finish")]
    actions += [
        {"do": "hints", "on": False},
        {"do": "speed", "speed": 9},
        {"do": "rewind", "t_s": 0},
    ]
    before = drill.version
    with live(f"{host}/op") as socket:
        for text in [*map(json.dumps, actions), "{", b"\xff"]:
            socket.send(text)
            assert (
                wait_until(lambda: json.loads(socket.recv(30)).get("refusal"))
                == "The operator cannot do that."
            )
    assert (drill.version, drill.speed, drill.paused) == (before, 1, True)
