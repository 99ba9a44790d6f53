"""Keeping the estimates current."""

from ..scada.messages import Birth
from .load_estimation import LoadEstimator
from .picture import Picture
from .state_estimation import State, estimate_state

_SOURCE_SPREAD = 0.003
_WORRYING = {"very low", "high", "overloaded"}
_QUIET_S = 1800.0


class Observer:
    def __init__(self, birth: Birth, picture: Picture) -> None:
        self._picture = picture
        self.loads = LoadEstimator(birth.network, birth.patterns, birth.start)
        self.state: State | None = None
        self._warned_at_s = -_QUIET_S

    def observe(self, t_s: float) -> None:
        picture = self._picture
        self.loads.learn(t_s, picture.closed, picture.source_pu, picture.currents_a)
        self.state = estimate_state(
            picture.circuit, picture.closed, self.loads.now(t_s), picture.source_pu, _SOURCE_SPREAD
        )

    def warning(self, t_s: float) -> str | None:
        """The state in words, now and then, while it gives cause for concern."""
        state = self.state
        if state is None or t_s - self._warned_at_s < _QUIET_S:
            return None
        bus = state.weakest_bus()
        labels = {state.voltage_label(bus), state.loading_label(state.busiest_branch())}
        if not (labels & _WORRYING and state.v_pu.m[bus]):
            return None
        self._warned_at_s = t_s
        return state.describe()
