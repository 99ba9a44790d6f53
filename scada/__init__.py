"""The wire: messages, topics, transports and the embedded broker."""

from .protocol.messages import ControlFrame, FieldFrame
from .protocol.rules import Rules
from .transport.broker import embedded_broker

__all__ = ["ControlFrame", "FieldFrame", "Rules", "embedded_broker"]
