"""The controller's core: messages and time go in, and messages come out."""

from collections.abc import Sequence

from ..scada.messages import (
    CONTROLLER,
    Ack,
    Birth,
    ControlMessage,
    Current,
    FieldMessage,
    Note,
    Status,
    Voltage,
)
from .dispatcher import Dispatcher
from .observer import Observer
from .picture import Picture
from .strategies import Strategy
from .warm_up import warm_up


class Controller:
    """With no strategy it only watches."""

    def __init__(self, birth: Birth, strategy: Strategy | None) -> None:
        self.picture = Picture(birth.network.circuit)
        self.observer = Observer(birth, self.picture)
        self._dispatcher = (
            Dispatcher(birth, strategy, self.picture, self.observer) if strategy else None
        )
        warm_up(strategy)

    @property
    def wake_at_s(self) -> float | None:
        return self._dispatcher.wake_at_s if self._dispatcher else None

    def step(self, t_s: float, messages: Sequence[FieldMessage]) -> list[ControlMessage]:
        kinds = set(map(type, messages))
        for message in messages:
            if isinstance(message, Status | Current | Voltage):
                self.picture.update(message)
            elif isinstance(message, Ack) and message.client == CONTROLLER and self._dispatcher:
                self._dispatcher.hear(message)

        replies: list[ControlMessage] = []
        if Current in kinds or Voltage in kinds:
            self.observer.observe(t_s)
            if warning := self.observer.warning(t_s):
                replies.append(Note(topic="estimate", text=warning))
        if self._dispatcher:
            replies += self._dispatcher.step(t_s, news=Status in kinds)
        return replies
