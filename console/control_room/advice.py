"""Watching the controller carry out a proposal that the desk has approved."""

from ...controller.frontend.picture import Picture
from ...grid.faults import Site
from ...scada.durations import MINUTE_S
from ...scada.protocol import messages as wire
from ...scada.protocol.scans import Heard
from .sheets import Sheet, SheetStep

_PATIENCE_S = 3 * MINUTE_S


class ApprovedOrder:
    """It ticks off the steps on a sheet, as SCADA shows them done."""

    def __init__(self, sheet: Sheet, picture: Picture) -> None:
        self._sheet, self._picture = sheet, picture
        self._since_s = sheet.approved_s
        self._trouble: str | None = None

    def hear(self, message: Heard) -> None:
        match message:
            case wire.Ack(client=wire.CONTROLLER, status="failed" | "refused"):
                if message.t_s >= self._since_s:
                    self._trouble = message.reason or "it does not move"
            case wire.Proposal() if message.stands:
                self._trouble = self._trouble or "the controller has dropped the order"
            case _:
                pass

    def follow(self, t_s: float) -> tuple[SheetStep, str] | None:
        """The step that has just failed, if any, and why. The controller takes none after it."""
        picture = self._picture
        for step in self._sheet.remaining:
            if self._is_done(step):
                step.come_to("done", t_s, wire.CONTROLLER)
                self._since_s = t_s
            elif why := self._why_it_failed(step.site(picture.circuit), t_s):
                for later in self._sheet.remaining[1:]:
                    later.come_to("skipped", t_s, wire.CONTROLLER)
                return step, why
            else:
                step.come_to("under way", self._since_s, wire.CONTROLLER)
                return None
        return None

    def _is_done(self, step: SheetStep) -> bool:
        picture, circuit = self._picture, self._picture.circuit
        if step.action in ("start", "stop"):
            status = picture.sources.statuses.get(circuit.forming_index[step.branch])
            return bool(status and (status.state == "standby") == (step.action == "stop"))
        return picture.closed[circuit.branch_index[step.branch]] == (step.action == "close")

    def _why_it_failed(self, site: Site, t_s: float) -> str | None:
        status = self._picture.unusual.get(site.row) if site.kind == "branch" else None
        if status and status.tripped and (status.flagged_s or 0) > self._since_s:
            return "it tripped again"
        return self._trouble or ("no answer" if t_s - self._since_s > _PATIENCE_S else None)
