"""What the instructor adds to a drill, as the entries of a scenario that it stands for."""

from ...grid.errors import InputError
from ...scada.durations import MINUTE_S
from ...sim.scenario.troubles import (
    Injection,
    RtuOutage,
    ScriptedCall,
    ScriptedFault,
    ScriptedMessage,
    StuckSwitch,
)
from ..actions import Inject, Tell

_VERBS = {"fault": "Injects a fault at", "stick": "Sticks", "cut_link": "Cuts the link to"}


def trouble_of(action: Inject | Tell, t_s: float) -> Injection:
    keys: dict[str, object] = {"at": f"{t_s:.3f}s"}
    if isinstance(action, Tell):
        return _words(action, keys | {"text": action.text, "bus": action.id})
    length = f"{max(action.minutes * MINUTE_S, 0.001):.3f}s"
    keys[action.kind] = action.id
    if action.do == "fault":
        return ScriptedFault.model_validate(keys | {"repair": length})
    if action.kind == "bus":
        raise InputError("Choose a switch for that.")
    kind = StuckSwitch if action.do == "stick" else RtuOutage
    return kind.model_validate(keys | {"lasts": length})


def described(action: Inject | Tell) -> str:
    if isinstance(action, Tell):
        return f"Calls from bus {action.id}." if action.do == "call" else "Sends a message."
    return f"{_VERBS[action.do]} {action.kind} {action.id}, for {action.minutes:g} min."


def _words(action: Tell, keys: dict[str, object]) -> Injection:
    if action.do == "call" and action.id is None:
        raise InputError("Choose the bus that calls.")
    if action.do == "message" and not action.text.strip():
        raise InputError("Write the message first.")
    return (ScriptedCall if action.do == "call" else ScriptedMessage).model_validate(keys)
