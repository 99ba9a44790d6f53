"""Selecting setting groups: each request is repeated until the device confirms it."""

from dataclasses import dataclass
from math import inf

from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import SetGroup
from ..frontend.picture import Picture
from ..frontend.voice import Voice

_TRIES = 8
_SELDOM_S = 5 * MINUTE_S


@dataclass
class _Request:
    """A group that was asked for."""

    group: int
    asked_s: float
    due_s: float
    tries: int = 0


class GroupSelector:
    """The requests that are under way. One that gets no answer is repeated ever after, seldom."""

    def __init__(self, picture: Picture, voice: Voice) -> None:
        self._picture, self._voice = picture, voice
        self._requests: dict[int, _Request] = {}
        self.selected: set[int] = set()
        """The devices that were asked for a group."""

    @property
    def wake_at_s(self) -> float:
        return min((each.due_s for each in self._requests.values()), default=inf)

    @property
    def unanswered(self) -> set[int]:
        """The devices that have had their tries, and whose group is in doubt."""
        return {branch for branch, each in self._requests.items() if each.tries > _TRIES}

    def awaits(self, branch: int) -> bool:
        return branch in self._requests

    def select(self, branch: int, group: int) -> None:
        t_s, tries = self._voice.t_s, _TRIES * (branch in self.unanswered)
        self._requests[branch] = _Request(group, t_s, t_s, tries)
        self.selected.add(branch)
        self.follow()

    def follow(self) -> None:
        picture, voice = self._picture, self._voice
        for branch, request in list(self._requests.items()):
            heard = picture.group_heard_s.get(branch, -inf) >= request.asked_s
            if heard and picture.groups[branch] == request.group:
                del self._requests[branch]
            elif voice.t_s >= request.due_s:
                request.tries += 1
                request.due_s = voice.t_s + (
                    voice.retry_s if request.tries <= _TRIES else _SELDOM_S
                )
                voice.send(SetGroup(branch=picture.circuit.branch_ids[branch], group=request.group))
