"""A controller in plain paho. When F3-25 trips for a fault on itself, it closes the tie 27-28.

Usage: python outside_controller.py HOST PORT
"""

import json
import secrets
import sys
import threading

import paho.mqtt.client as mqtt

ME = {"client": "controller", "session": secrets.token_hex(4)}
joined, ended = threading.Event(), threading.Event()


def say(**frame: object) -> None:
    client.publish("relume/main/control/controller", json.dumps(ME | frame))


def on_message(_client: mqtt.Client, _data: object, delivery: mqtt.MQTTMessage) -> None:
    frame, commands = json.loads(delivery.payload), []
    for message in frame["messages"]:
        if message["type"] == "birth":
            joined.set()
        elif message["type"] == "death":
            ended.set()
        elif message.get("branch") == "F3-25" and message.get("indicator") == "on_branch":
            # The id names the fault, so a status that is repeated closes the tie only once.
            order = {"id": f"tie-{message['flagged_s']}", "branch": "27-28", "action": "close"}
            commands.append({"type": "command", "expires_s": frame["t_s"] + 60} | order)
    say(run=frame["run"], answers=frame["seq"], messages=commands)


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe("relume/main/field")
client.on_message = on_message
client.connect(sys.argv[1], int(sys.argv[2]))
client.loop_start()
while not joined.wait(0.5):
    say(messages=[{"type": "hello"}])
ended.wait()
