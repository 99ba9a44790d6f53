"""OpenDSS's RegControl, as the settings of a tap changer."""

from collections import defaultdict
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Phasors
from ..draft import Columns, Draft
from .elements import Element, letters
from .transformers import Winding, common_phase


class Sensed(NamedTuple):
    """In the solved circuit, by conductor of the winding that a control watches."""

    volts: Phasors
    amps_out: Phasors
    remote_volts: Phasors
    """At the bus that it regulates, if it names one."""


def face_the_common_phase(elements: list[Element]) -> None:
    """In open delta, 2.3 is the same winding as 3.2. Make each return to the jumper."""
    beside = defaultdict(list)
    for each in elements:
        beside[frozenset(each.buses)].append(each)
    for group in beside.values():
        units = [each for each in group if each.kind == "transformer" and common_phase(each)]
        shared = [set(each.nodes[0]) for each in group if each in units or each.kind == "line"]
        for each in units if len(shared) > 1 else ():
            if set.intersection(*shared) == {each.nodes[0][0]}:
                each.nodes = [nodes[::-1] for nodes in each.nodes]


def sensed_by(dss: Any, control: Element, transformer: Element) -> Sensed:
    terminal, shape = int(control.figure(dss, "winding")) - 1, (len(transformer.nodes), -1)
    control.activate(dss)
    remote = _phasors(dss.CktElement.Voltages())
    transformer.activate(dss)
    volts, amps = _phasors(dss.CktElement.Voltages()), _phasors(dss.CktElement.Currents())
    return Sensed(volts.reshape(shape)[terminal], -amps.reshape(shape)[terminal], remote)


def settings_of(
    dss: Any,
    control: Element,
    transformer: Element,
    windings: tuple[Winding, Winding],
    sensed: Sensed,
    draft: Draft,
) -> Columns:
    """The second of `windings` is the tapped one."""
    each = dss.RegControls
    each.Name(control.short_name)
    watched = next(winding for winding in windings if winding.number == each.Winding())
    if not each.MaxTapChange():
        return {}
    if (transformer.phases == 2 and watched.delta) or not each.CTPrimary():
        draft.approximated["Regulators that keep the tap of the solved circuit"].append(
            control.name
        )
        return {}
    base_kv = draft.buses[watched.bus]["kv"] / (1 if common_phase(transformer) else sqrt(3))
    pu_per_volt, ohm_per_volt = each.PTRatio() / (1e3 * base_kv), each.PTRatio() / each.CTPrimary()
    phases = letters(transformer.nodes[0][: transformer.phases])
    first = _watched_conductor(dss, control, sensed, len(phases), draft)
    turn = 1 + 0j
    if transformer.phases == 3 and watched.delta:
        turn = _to_ground_over_across(sensed.volts, first)
        draft.approximated["A regulator in delta watches one phase to ground"].append(control.name)
    pu_per_volt *= abs(turn)
    z_ohm = complex(each.ForwardR(), each.ForwardX()) * ohm_per_volt * turn
    columns = {
        "phases": phases[first:] + phases[:first],
        "watches": "to" if watched is windings[1] else "from",
        "v_pu": each.ForwardVreg() * pu_per_volt,
        "band_pu": each.ForwardBand() * pu_per_volt,
        "r_ohm": z_ohm.real,
        "x_ohm": z_ohm.imag,
    }
    if each.MonitoredBus():
        draft.approximated["A regulated bus is held by line-drop compensation"].append(control.name)
        ratio = each.PTRatio() / (control.figure(dss, "remoteptratio") or each.PTRatio())
        drop = sensed.volts[first] - ratio * sensed.remote_volts[first]
        z_ohm = drop / sensed.amps_out[first] if abs(sensed.amps_out[first]) > 1e-3 else 0j
        return columns | {"r_ohm": z_ohm.real, "x_ohm": z_ohm.imag}
    cogen = control.says_yes(dss, "cogen")
    if not (cogen or each.IsReversible()):
        return columns

    threshold_kw = control.figure(dss, "revthreshold")
    out_kw = (sensed.volts @ sensed.amps_out.conj()).real / 1e3
    mode = "neutral" if control.says_yes(dss, "revneutral") else "cogen" if cogen else "regulate"
    back_ohm = complex(each.ReverseR(), each.ReverseX()) * ohm_per_volt * turn
    return columns | {
        "reverse": mode,
        # One that has reversed stays so until as much flows forwards again.
        "reverse_kw": -threshold_kw if out_kw < -threshold_kw else threshold_kw,
        "reverse_v_pu": each.ReverseVreg() * pu_per_volt,
        "reverse_band_pu": each.ReverseBand() * pu_per_volt,
        "reverse_r_ohm": back_ohm.real,
        "reverse_x_ohm": back_ohm.imag,
    }


def _to_ground_over_across(volts: Phasors, first: int) -> complex:
    across = volts[first] - volts[(first + 1) % 3]
    return complex(volts[first] / across) if across else 1 / sqrt(3) + 0j


def _watched_conductor(dss: Any, control: Element, sensed: Sensed, count: int, draft: Draft) -> int:
    if (given := control.setting(dss, "ptphase")).isdecimal():
        return min(int(given), count) - 1
    if count > 1:
        remark = "With ptphase=max or min, the phase that was so in the solved circuit is watched"
        draft.approximated[remark].append(control.name)
    volts = abs(sensed.volts[:count])
    return int(volts.argmax() if given == "max" else volts.argmin())


def _phasors(pairs: list[float]) -> Phasors:
    return np.array(pairs, float).view(complex)
