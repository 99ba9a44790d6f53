"""What one team's pages show, and act on."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable

from ..actions import Directing, Played
from .desk import Desk


class Room(ABC):
    """A desk, and the clock on its wall. Hold the `lock` to read either."""

    begun = True
    """False while the briefing is up."""
    may_begin = True
    """Whether the trainees may end the briefing themselves."""
    is_assessed = False

    def __init__(self, title: str, briefing: str = "", trainee: str = "") -> None:
        self.title, self.briefing, self.trainee = title, briefing, trainee
        self.lock = threading.RLock()
        self.revision = 0
        self.listeners: set[Callable[[], object]] = set()

    @property
    @abstractmethod
    def desk(self) -> Desk: ...

    @property
    @abstractmethod
    def t_s(self) -> float: ...

    @property
    @abstractmethod
    def running(self) -> bool: ...

    @property
    @abstractmethod
    def status(self) -> str:
        """A few words on the pace, such as `Paused`."""

    @abstractmethod
    def act(self, who: str, action: Played | Directing) -> None: ...

    def changed(self) -> None:
        """There may be more than the clock to show."""
        self.revision += 1
        for listener in list(self.listeners):
            listener()
