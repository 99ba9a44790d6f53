"""OpenDSS's relays, reclosers and fuses as settings, with the curves that they use."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pydantic import ValidationError

from ...settings import DEFINITE, FORMULAS, T_LINK, CurvePoint, Setting
from ..draft import Columns, Draft
from .elements import Element, given_to

_INSTANT_S = 0.01
_DEFAULT_TRIP_A = 1.0
# A curve that starts above this is in amperes, so a trip of 1 is meant.
_MOST_MULTIPLE = 5.0
_MOST_INTERVALS = 4


class _UnusableError(Exception):
    """Why a device's settings cannot be honoured, naming the property."""


class Protection:
    """Gives a branch all of its device's settings, or else none and a warning."""

    def __init__(self, dss: Any, draft: Draft) -> None:
        self._dss, self._draft = dss, draft
        self._curves = given_to(dss, "tcc_curve")
        self._points: dict[str, list[Columns]] = {}
        self._written: set[str] = set()

    def fit(self, branch: Columns, element: Element, devices: list[Element]) -> None:
        try:
            if len(devices) > 1:
                raise _UnusableError("switchedobj has another device too")
            rows, columns = self._read(branch, element, devices[0])
        except _UnusableError as cause:
            self._draft.dropped[f"Protection has no settings, as {cause}"] += [
                each.name for each in devices
            ]
            return
        branch.update(columns)
        self._draft.rows["protection_settings"] += rows
        for curve in (row["curve"] for row in rows):
            if curve in self._points and curve not in self._written:
                self._written.add(curve)
                self._draft.rows["protection_curves"] += self._points[curve]

    def _read(
        self, branch: Columns, element: Element, device: Element
    ) -> tuple[list[Columns], Columns]:
        dss = self._dss
        if device.kind == "relay" and device.setting(dss, "type") != "current":
            raise _UnusableError(f"type={device.setting(dss, 'type')} is not modelled")
        if device.setting(dss, "monitoredobj") != element.name:
            raise _UnusableError("monitoredobj is not switchedobj")
        if not (branch["switch"] or branch["closed"]):
            raise _UnusableError("switchedobj can never close")
        if device.kind == "fuse":
            rows, columns = self._timed(device, "fusecurve", "ratedcurrent", None, "delay"), {}
        else:
            rows, columns = (
                self._relay(device) if device.kind == "relay" else self._recloser(device)
            )
        if not rows:
            raise _UnusableError("no curve is given")
        scale = self._to_from_bus(branch, element, device)
        rows = [row | {"branch": branch["id"], "pickup_a": row["pickup_a"] * scale} for row in rows]
        try:
            for row in rows:
                Setting.model_validate(row)
        except ValidationError:
            raise _UnusableError("a trip, time dial or delay is out of range") from None
        return rows, columns

    def _to_from_bus(self, branch: Columns, element: Element, device: Element) -> float:
        """What refers the monitored terminal's amperes to the branch's `from` bus."""
        terminal = int(device.figure(self._dss, "monitoredterm"))
        bus, buses = element.buses[min(terminal, len(element.buses)) - 1], self._draft.buses
        if element.kind != "transformer" or bus == branch["from"]:
            return 1.0
        if branch.get("connection") == "delta":
            raise _UnusableError("monitoredterm is beyond a delta winding")
        return buses[bus]["kv"] / buses[branch["from"]]["kv"]

    def _relay(self, device: Element) -> tuple[list[Columns], Columns]:
        """A delay makes it a definite-time relay, whatever its curves."""
        dss, rows, columns = self._dss, [], self._reclosing(device)
        definite_s, breaker_s = device.figure(dss, "delay"), device.figure(dss, "breakertime")
        for kind in ("phase", "ground"):
            if (trip_a := device.figure(dss, f"{kind}trip")) <= 0:
                continue
            if definite_s <= 0:
                own = self._timed(device, f"{kind}curve", f"{kind}trip", f"td{kind}", "breakertime")
            elif trip_a == _DEFAULT_TRIP_A:
                raise _UnusableError(f"{kind}trip is left at 1 A")
            else:
                own = [_definite(trip_a, definite_s, breaker_s)]
            shots = "fast" if "dead_times_s" in columns else "all"
            own += self._instant(device, kind, breaker_s, shots, bool(own))
            rows += [row | {"element": kind} for row in own]
        return rows, columns

    def _recloser(self, device: Element) -> tuple[list[Columns], Columns]:
        dss, rows, columns = self._dss, [], self._reclosing(device)
        trips = int(device.figure(dss, "shots"))
        fast = max(0, min(int(device.figure(dss, "numfast")), trips))
        speeds = {"fast": "fast", "delayed": "slow"}
        if fast == 0 or fast >= trips:
            speeds = {"fast" if fast else "delayed": "all"}
        else:
            columns["fast_shots"] = fast
        first = "fast" if "dead_times_s" in columns else "all"
        for kind, short in (("phase", "ph"), ("ground", "gr")):
            timed = [
                row | {"shots": shots}
                for speed, shots in speeds.items()
                for row in self._timed(
                    device, kind + speed, f"{kind}trip", f"td{short}{speed}", "delay"
                )
            ]
            acts = any(row["shots"] != "slow" for row in timed)
            instant = self._instant(device, kind, device.figure(dss, "delay"), first, acts)
            if instant and columns.get("fast_shots", 1) > 1:
                remark = f"{kind}inst acts in every fast shot, and not only in the first"
                self._draft.approximated[remark].append(device.name)
            rows += [row | {"element": kind} for row in timed + instant]
        return rows, columns

    def _reclosing(self, device: Element) -> Columns:
        count = int(device.figure(self._dss, "shots")) - 1
        if count < 1:
            return {"protection": "breaker"}
        text = device.setting(self._dss, "recloseintervals").strip("[]").replace(",", " ")
        waits_s = [float(each) for each in text.split()]
        if count > _MOST_INTERVALS or not all(1e-3 <= each < 1e5 for each in waits_s):
            raise _UnusableError("recloseintervals lacks a time for one of the shots")
        return {"protection": "recloser", "dead_times_s": ";".join(f"{s:.6g}" for s in waits_s)}

    def _instant(
        self, device: Element, kind: str, delay_s: float, shots: str, acts: bool
    ) -> list[Columns]:
        """OpenDSS uses it only in the first trip, only beside a curve, and adds the delay twice."""
        if (pickup_a := device.figure(self._dss, f"{kind}inst")) <= 0:
            return []
        if not acts:
            self._draft.leave_unused(device.name, [f"{kind}inst (it has no curve)"])
            return []
        return [_definite(pickup_a, _INSTANT_S + delay_s, delay_s) | {"shots": shots}]

    def _timed(
        self, device: Element, curve: str, trip: str, dial: str | None, delay: str
    ) -> list[Columns]:
        """The element that these properties describe, if it has a curve."""
        dss = self._dss
        if (name := device.setting(dss, curve)) in ("", "none"):
            return []
        points = list(self._points_of(name, curve))
        pickup_a, own_name = device.figure(dss, trip), points[0]["curve"]
        is_rated = device.kind == "fuse" and trip in device.given
        if pickup_a == _DEFAULT_TRIP_A and points[0]["multiple"] < _MOST_MULTIPLE and not is_rated:
            raise _UnusableError(f"{trip} is left at 1 A")
        self._points[own_name] = points
        row = {"curve": own_name, "pickup_a": pickup_a, "delay_s": device.figure(dss, delay)}
        if dial and device.figure(dss, dial) <= 0:
            raise _UnusableError(f"{dial} is not above 0")
        return [row | {"dial": device.figure(dss, dial) if dial else 1.0}]

    def _points_of(self, name: str, key: str) -> Iterator[Columns]:
        given = self._curves.get(f"tcc_curve.{name}", {})
        multiples, times_s = given.get("c_array") or [], given.get("t_array") or []
        if not multiples or any(low >= high for low, high in pairwise(multiples)):
            raise _UnusableError(f"the c_array of {key}={name} does not rise")
        # OpenDSS has a "definite" of its own, which must not replace the standard one.
        own_name = f"{name}_opendss" if name in (*FORMULAS, T_LINK) else name
        try:
            for multiple, time_s in zip(multiples, times_s, strict=True):
                yield CurvePoint(curve=own_name, multiple=multiple, time_s=time_s).model_dump()
        except ValueError:
            raise _UnusableError(f"{key}={name} has a point out of range") from None


def _definite(pickup_a: float, time_s: float, delay_s: float) -> Columns:
    return {"curve": DEFINITE, "pickup_a": pickup_a, "dial": time_s, "delay_s": delay_s}
