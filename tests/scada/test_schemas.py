import json

import jsonschema

from relume.scada.schemas import schema_files
from relume.scada.transport.links import MemoryLink
from relume.study import run
from support import ROOT


def test_the_published_schemas_are_current():
    for name, text in schema_files().items():
        assert (ROOT / "docs/schemas" / name).read_text(encoding="utf-8") == text, "make schemas"


def test_the_frames_of_a_run_fit_the_schemas(monkeypatch):
    field, control = (
        jsonschema.Draft202012Validator(json.loads(text)) for text in schema_files().values()
    )
    seen = set()

    def validated(frame, validator):
        if frame and (types := {message.type for message in frame.messages}) - seen:
            seen.update(types)
            validator.validate(json.loads(frame.model_dump_json(by_alias=True)))
        return frame

    send, receive = MemoryLink.send, MemoryLink.receive

    def checked_send(link, frame):
        validated(frame.for_the_wire(), field)
        send(link, frame)

    monkeypatch.setattr(MemoryLink, "send", checked_send)
    monkeypatch.setattr(MemoryLink, "receive", lambda *args: validated(receive(*args), control))
    run("demo")
    assert seen >= {"birth", "status", "current", "ack", "report", "death", "hello", "command"}
