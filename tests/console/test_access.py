"""Who may see and do what."""

import json
import threading

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from drilling import action, do, get, wait
from relume.console import server
from relume.console.drill import Drill
from relume.scada.transport.listening import listen
from relume.sim import load_scenario
from support import grid, wait_until, write_network

TOKENS = {"ana": "operator", "ben": "operator", "in": "instructor"}


@pytest.fixture
def served(tmp_path):
    """Behind the fuse lies a bus of whose faults SCADA knows nothing."""
    write_network(grid("S-a; a-b protection=fuse; b-secret fixed"), tmp_path)
    (tmp_path / "quiet.toml").write_text('network = "."')
    setting = load_scenario(tmp_path / "quiet.toml")
    drill = Drill(setting, None, speed=1, trainees=["Ana", "Ben"])
    with listen("127.0.0.1", 0) as listener:
        web = server.web_server(server.drill_routes(drill, TOKENS))
        (thread := threading.Thread(target=web.run, args=[[listener]])).start()
        wait_until(lambda: web.started)
        yield drill, f"http://127.0.0.1:{listener.getsockname()[1]}"
        web.should_exit = True
        thread.join()


def live(url, query="", **options):
    return connect(f"{url.replace('http', 'ws')}/live{query}", proxy=None, **options)


def everything(url, query=""):
    with live(url, query) as socket:
        return json.loads(socket.recv(30))


def refusal(socket, text):
    socket.send(text)
    return wait_until(lambda: json.loads(socket.recv(30)).get("refusal"))


def all_that_is_served(drill, url):
    """By every route, whatever copy or try is asked for."""
    paths = [route.path.removeprefix("/{token}") for route in server.drill_routes(drill, TOKENS)]
    queries = "", "?copy=2", "?copy=2&try=1&id=1"
    pages = {
        path + query: get(url + path + query)
        for path in paths
        if path != "/live"
        for query in queries
    }
    return pages | {query: everything(url, query) | {"feeders": ""} for query in queries}


def test_no_token_and_other_origins_get_nothing(served):
    _, host = served
    statuses = {"": 404, "x/": 403, "x/debrief": 403, "x/sheet": 403, "x/results": 403, "ana/": 200}
    assert {path: get(f"{host}/{path}")[0] for path in statuses} == statuses
    assert get(f"{host}/ana/", Origin="http://elsewhere.invalid")[0] == 403
    for token, origin in (("x", None), ("ana", "http://elsewhere.invalid"), ("ana", "null")):
        with pytest.raises(InvalidStatus, match="403"):
            live(f"{host}/{token}", origin=origin)


def test_nothing_that_a_trainee_is_served_depends_on_the_truth_or_on_another_copy(served):
    drill, host = served
    ana, ben = drill.copies
    drill.direct("instructor", action("begin"))
    wait(ana, 0.1)
    before = all_that_is_served(drill, f"{host}/ana")
    do(ana, "fault", 0.5, kind="bus", id="secret")
    do(ana, "stick", 0, id="S-a")
    do(ana, "note", 0, text="Watch her.")
    do(ben, "add_step", who="Ben", action="open", id="S-a")
    do(ben, "rewind", t_s=5)
    do(ben, "finish", 0)
    assert all_that_is_served(drill, f"{host}/ana") == before
    assert [get(f"{host}/{token}/debrief?copy=2")[0] for token in TOKENS] == [409, 409, 200]
    instructors = everything(f"{host}/in")
    assert instructors["truth"]["badges"][0] == ["fault", "bus", 3]
    assert '>66</b> <span class="quiet">SCADA shows 0<' in instructors["status"]

    drill.direct("instructor", action("finish"), [ana])
    status, page = get(f"{host}/ana/debrief?copy=2")
    assert (status, "Debrief: Ana" in page, "Ben" in page) == (200, True, False)
    for path in ("results", "results.csv", "scenario.toml"):
        assert [get(f"{host}/{token}/{path}")[0] for token in TOKENS] == [403, 403, 200]
    assert get(f"{host}/in/debrief?copy=3") == (404, "There is no such copy.")


def test_an_operator_gets_no_instructor_action(served):
    drill, host = served
    actions = [{"do": do, "id": "S-a"} for do in ("fault", "stick", "cut_link", "call")]
    actions += [{"do": do} for do in ("pause", "resume", "finish")]
    actions += [{"do": do, "text": "Well done."} for do in ("note", "message")]
    actions += [
        {"do": "hints", "on": False},
        {"do": "speed", "speed": 9},
        {"do": "rewind", "t_s": 0},
        {"do": "watch", "id": 2},
    ]
    with live(f"{host}/ana") as socket:
        for text in [*map(json.dumps, actions), "{", b"\xff"]:
            assert refusal(socket, text) == "The operator cannot do that."
        assert refusal(socket, '{"do": "begin"}') == "The instructor starts the drill."
    with live(f"{host}/ana", "?name=Instructor") as socket:
        assert "Give your own" in refusal(socket, '{"do": "hang_tag", "id": "S-a"}')
    assert [(copy.revision, copy.status) for copy in drill.copies] == [(0, "Paused")] * 2
