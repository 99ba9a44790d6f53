"""A controller in plain paho. When F3-25 trips for a fault on itself, it closes the tie 27-28.

Usage: python outside_controller.py HOST PORT
"""

import json
import queue
import secrets
import sys
import time

import paho.mqtt.client as mqtt

ME = {"client": "controller", "session": secrets.token_hex(4)}
inbox: queue.SimpleQueue[dict] = queue.SimpleQueue()


def say(**frame: object) -> None:
    client.publish("relume/main/control/controller", json.dumps(ME | frame))


def next_frame(timeout_s: float) -> dict | None:
    try:
        return inbox.get(timeout=timeout_s)
    except queue.Empty:
        return None


def says(frame: dict, **wanted: str) -> list[dict]:
    return [each for each in frame["messages"] if wanted.items() <= each.items()]


def decide(frame: dict) -> list[dict]:
    # The id names the fault, so the tie closes once, even if this program is restarted.
    order = {"type": "command", "branch": "27-28", "action": "close"}
    return [
        order | {"id": f"tie-{status['flagged_s']}", "expires_s": frame["t_s"] + 60}
        for status in says(frame, type="status", branch="F3-25", indicator="on_branch")
    ]


def join() -> dict:
    """Say hello until a birth comes, or the run's end."""
    while True:
        say(messages=[{"type": "hello"}])
        again_at_s = time.monotonic() + 0.5
        while (wait_s := again_at_s - time.monotonic()) > 0 and (frame := next_frame(wait_s)):
            if says(frame, type="birth") or says(frame, type="death"):
                return frame


def follow(frame: dict | None) -> bool:
    """Answer each frame. True at the run's end, and False when it must join again."""
    run, seq, answer = frame["run"], frame["seq"] - 1, {}
    while frame:
        if frame["run"] == run:
            if deaths := says(frame, type="death"):
                return deaths[0]["reason"] != "lost"
            if frame["seq"] > seq + 1:
                return False
            if frame["seq"] > seq:
                seq = frame["seq"]
                answer = {"run": run, "answers": seq, "messages": decide(frame)}
            if frame["seq"] == seq:
                say(**answer)
        frame = next_frame(3)
    return False


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe("relume/main/field")
client.on_message = lambda _client, _data, delivery: inbox.put(json.loads(delivery.payload))
client.connect(sys.argv[1], int(sys.argv[2]))
client.loop_start()
while not follow(join()):
    pass
