"""Branches between the same two buses, on different phases, as one branch."""

from collections import defaultdict
from math import isclose
from statistics import fmean

from ...network import Branch, Coupling
from ...settings import Setting
from .rework import Rework


def make_banks(rework: Rework) -> None:
    beside: dict[frozenset[str], list[list[Branch]]] = defaultdict(list)
    for branch in rework.branches.values():
        banks = beside[frozenset([branch.from_bus, branch.to_bus])]
        if not (bank := next((bank for bank in banks if _fits(rework, branch, bank)), [])):
            banks.append(bank)
        bank.append(branch)
    for bank in (bank for banks in beside.values() for bank in banks if len(bank) > 1):
        closed = [each for each in bank if each.closed]
        for each in bank if closed else ():
            if not each.closed:
                _remove(rework, each.id)
                remark = "Left out, as it is open beside a closed branch on other phases"
                rework.approximated[remark].append(each.id)
        if len(closed or bank) > 1:
            _merge(rework, closed or bank)


def _has_a_direction(rework: Rework, branch: Branch) -> bool:
    kv = {rework.buses[bus].kv for bus in (branch.from_bus, branch.to_bus)}
    return len(kv) > 1 or branch.ratio != 1 or bool(rework.regulators.get(branch.id))


def _fits(rework: Rework, branch: Branch, bank: list[Branch]) -> bool:
    return all(
        set(branch.phases).isdisjoint(other.phases)
        and isclose(branch.ratio, other.ratio, rel_tol=1e-5)
        and (
            branch.from_bus == other.from_bus
            or not (_has_a_direction(rework, branch) and _has_a_direction(rework, other))
        )
        for other in bank
    )


def _merge(rework: Rework, bank: list[Branch]) -> None:
    name = bank[0].id
    lead = next((each for each in bank if _has_a_direction(rework, each)), bank[0])
    entries = [entry for each in bank for entry in _entries(rework, each)]
    regulators = [row for each in bank for row in rework.regulators.get(each.id, ())]
    members = [member for each in bank for member in rework.given_as(each.id)]
    settings = _shared_settings(rework, bank, lead)
    for each in bank[1:]:
        _remove(rework, each.id)
    rework.matrices[name] = [entry.model_copy(update={"branch": name}) for entry in entries]
    rework.regulators[name] = [row.model_copy(update={"branch": name}) for row in regulators]
    rework.members[name], rework.settings[name] = members, settings

    columns = {
        "id": name,
        "members": "; ".join(each for each in dict.fromkeys(members) if each != name),
        "phases": "".join(sorted("".join(each.phases for each in bank))),
        "r_ohm": fmean(each.r_ohm for each in bank),
        "x_ohm": fmean(each.x_ohm for each in bank),
        "b_us": 0.0,
        "g_us": fmean(each.g_us for each in bank for _ in each.phases),
        "ampacity_a": min(filter(None, (each.ampacity_a for each in bank)), default=None),
        "meter": any(each.meter for each in bank) or lead.meter,
    }
    rework.branches[name] = lead.model_copy(
        update=columns | _exposure(rework, bank) | _switchgear(rework, bank)
    )
    remark = "One branch stands for each bank, with its first name and its least rating"
    rework.assumed[remark].append("+".join(dict.fromkeys(members)))


def _exposure(rework: Rework, bank: list[Branch]) -> dict[str, object]:
    """The units share one route. Their faults add up, and so do their hours under repair."""
    rates = [each.failures_per_year for each in bank if each.failures_per_year is not None]
    timed = [each for each in bank if each.repair_h]
    weights = [each.failures_per_year or 0 for each in timed]
    hours = [each.repair_h or 0 for each in timed]
    if 0 < len(rates) < len(bank):
        remark = "Beside units that have a failure rate, those of a bank that have none never fail"
        rework.approximated[remark] += [each.id for each in bank if each.failures_per_year is None]
    lengths = [each.length_km for each in bank if each.length_km is not None]
    return {
        "failures_per_year": sum(rates) if rates else None,
        "repair_h": fmean(hours, weights if any(weights) else None) if timed else None,
        "length_km": max(lengths, default=None),
        "underground": all(each.underground for each in bank),
    }


def _shared_settings(rework: Rework, bank: list[Branch], lead: Branch) -> list[Setting]:
    """One device stands for the units' only if they are alike, and each watches just its phase."""
    own = [
        [row.model_copy(update={"branch": bank[0].id}) for row in rework.settings.get(each.id, ())]
        for each in bank
    ]
    devices = {
        (frozenset(rows), each.protection, each.dead_times, each.fast_shots)
        for each, rows in zip(bank, own, strict=True)
    }
    turned = any(each.from_bus != lead.from_bus for each in bank)
    if len(devices) == 1 and all(
        row.element == "phase" and (row.direction == "both" or not turned) for row in own[0]
    ):
        return own[0]
    if any(own):
        remark = "Protection has no settings, as a bank's units differ or have ground elements"
        rework.approximated[remark] += [each.id for each in bank]
    return []


def _switchgear(rework: Rework, bank: list[Branch]) -> dict[str, object]:
    """A device on some of the phases would not isolate the bank."""
    switch = all(each.switch for each in bank)
    protected = all(each.protection != "none" for each in bank)
    for each in bank:
        if each.switch > switch or (each.protection != "none") > protected:
            remark = "A switch or protection on only some phases of a bank is not used"
            rework.approximated[remark].append(each.id)
    able = {key: all(getattr(each, key) for each in bank) for key in ("remote", "load_break")}
    limits = {key: False for key, is_able in able.items() if not is_able}
    return {"switch": switch, "protection": bank[0].protection if protected else "none", **limits}


def _entries(rework: Rework, branch: Branch) -> list[Coupling]:
    entries = rework.matrices.get(branch.id) or [
        Coupling.model_validate(
            {"branch": branch.id, "row": phase, "col": phase}
            | {"r_ohm": branch.r_ohm, "x_ohm": branch.x_ohm}
        )
        for phase in branch.phases
    ]
    if any(entry.b_us for entry in entries):
        return entries
    return [
        entry.model_copy(update={"b_us": branch.b_us * (entry.row == entry.col)})
        for entry in entries
    ]


def _remove(rework: Rework, branch: str) -> None:
    for table in (rework.branches, rework.matrices, rework.regulators, rework.members):
        table.pop(branch, None)
    rework.settings.pop(branch, None)
