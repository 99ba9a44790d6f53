"""The wire: messages, topics, transports and the embedded broker.

The simulator and the controller share this package and `grid`, and nothing else. It imports neither
of them.
"""

from .protocol.messages import ControlFrame, FieldFrame
from .protocol.rules import Rules
from .transport.broker import embedded_broker

__all__ = ["ControlFrame", "FieldFrame", "Rules", "embedded_broker"]
