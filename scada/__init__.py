"""The wire: messages, topics, transports and the embedded broker."""

from .broker import embedded_broker
from .messages import ControlFrame, FieldFrame
from .rules import Rules

__all__ = ["ControlFrame", "FieldFrame", "Rules", "embedded_broker"]
