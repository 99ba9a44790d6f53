"""A scenario's settings held against its network: what they change, and whether they fit."""

from ...grid.errors import spelt_as, unknown
from ...grid.model import Location
from ...grid.network import Network
from ...scada.devices.presets import dialect_of, too_wide
from .refits import Blame, Refit, refitted, with_forming_sources, with_remote_share
from .script import Script
from .shorts import misfit
from .weather import check_wind


def fit(script: Script, network: Network, blame: Blame) -> Network:
    """The network with the scenario's changes, once every id that it names is known to fit."""
    network = refitted(network, {"buses": script.buses, "branches": script.branches}, blame)
    network = with_forming_sources(network, script.forming_sources, blame)
    network = with_remote_share(network, script.switches.remote, blame)
    network = _with_bench(script, network, blame)
    circuit = network.circuit
    buses, branches = ("bus", circuit.bus_ids), ("branch", circuit.branch_ids)
    rtus = "branch with an RTU", circuit.name_branches(circuit.has_rtu | circuit.meter)
    with_rtus = (*circuit.sources, *circuit.voltmeters, *circuit.forming_bus)
    kind = "source or bus with a voltmeter" if len(circuit.voltmeters) else "source"
    measured = kind, [circuit.bus_ids[bus] for bus in with_rtus]
    wanted = {
        "faults": {"bus": buses, "branch": branches},
        "planned_work": {"bus": buses, "branch": branches},
        "scripted_calls": {"bus": buses},
        "messages": {"bus": buses, "branch": branches},
        "demand_changes": {"buses": buses},
        "rtu_outages": {"bus": measured, "branch": rtus},
        "meter_faults": {"branch": ("metered branch", circuit.name_branches(circuit.meter))},
        "stuck_switches": {"branch": ("remote switch", circuit.name_branches(circuit.remote))},
    }
    for table, keys in wanted.items():
        for key, (kind, ids) in keys.items():
            known = dict.fromkeys(ids)
            for row, entry in enumerate(getattr(script, table)):
                given = getattr(entry, key) or ()
                for name in [given] if isinstance(given, str) else given:
                    if spelt_as(name, known) not in known:
                        raise blame((table, row, key), unknown(kind, name, known))
    _check_protection(script, network, blame)
    _check_depots(script, network, blame)
    if script.wind:
        check_wind(script.wind, network, blame)
    return network


def _check_depots(script: Script, network: Network, blame: Blame) -> None:
    if not (crews := script.crews):
        return
    known = network.circuit.bus_index
    depots: dict[Location, str | None] = {
        ("depots", row): name for row, name in enumerate(crews.depots)
    }
    depots |= {("named", row, "depot"): each.depot for row, each in enumerate(crews.named)}
    for place, name in depots.items():
        if name is not None and spelt_as(name, known) not in known:
            raise blame(("crews", *place), unknown("bus", name, known))


def _check_protection(script: Script, network: Network, blame: Blame) -> None:
    for row, fault in enumerate(script.faults):
        if mistake := misfit(network, fault):
            raise blame(("faults", row, mistake[0]), mistake[1])
    for row, stuck in enumerate(script.stuck_switches):
        branch = network.branch_index(stuck.branch)
        trips = network.circuit.breaker[branch] or network.branches[branch].sectionaliser_counts
        if stuck.fails_to_trip and not trips:
            cause = f"{stuck.branch} has no protection, and so never trips."
            raise blame(("stuck_switches", row, "fails_to_trip"), cause)


def _with_bench(script: Script, network: Network, blame: Blame) -> Network:
    """A bound meter is there whether or not the network has one."""
    circuit, taken, meters = network.circuit, set(), []
    fit = {"switch": circuit.operable & ~circuit.fuse, "indicator": circuit.has_rtu}
    for row, binding in enumerate(script.devices):
        key, known = ("bus", circuit.bus_index) if binding.bus else ("branch", circuit.branch_index)
        what = key
        if binding.role in fit:
            what = "switch" if binding.role == "switch" else "remote switch or breaker"
            known = dict.fromkeys(circuit.name_branches(fit[binding.role]))
        if (name := spelt_as(getattr(binding, key), known)) not in known:
            raise blame(("devices", row, key), unknown(what, name, known))
        if mistake := too_wide(binding):
            raise blame(("devices", row, mistake[0]), mistake[1])
        claims: set[tuple] = set() if binding.role == "output" else {(binding.role, key, name)}
        if readings := dialect_of(binding).readings:
            # A relay takes orders from one binding only, or two would pull it back and forth.
            place = binding.name if binding.modbus else readings
            claims.add(("driven" if binding.is_driven else binding.role, place))
        if claims & taken:
            raise blame(("devices", row), f"this {binding.role} is bound twice. Remove one.")
        taken |= claims
        meters += [Refit.model_validate({"ids": [name], "meter": True})] * (binding.role == "meter")
    return refitted(network, {"branches": tuple(meters)}, blame)
