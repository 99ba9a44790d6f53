"""The scenario that each simulated year plays, and what it assumes."""

from dataclasses import replace

from ...grid.network import Network
from ...planning.reliability.basis import Basis, assumed_of_load
from ...scada.durations import DAY_S, HOUR_S, YEAR_S, format_duration
from ...sim.scenario.loading import Scenario, make_scenario

# So that the year's last outages can end.
_DURATION_S = YEAR_S + 7 * DAY_S
_QUIET = "90d"


def year_of_network(network: Network, basis: Basis) -> tuple[Scenario, list[str]]:
    """As near to the analysis as a run comes: steady loads, true meters, and crews at hand."""
    steady = {"consumer_class": "constant", "generator_kw": 0.0, "generator_kvar": 0.0}
    fields = {key: getattr(network, key) for key in Network.model_fields}
    fields["buses"] = [bus.model_copy(update=steady) for bus in network.buses]
    fields["forming_sources"] = ()
    fields["loads"] = [each for each in network.loads if each.kind != "generator"]
    scenario = make_scenario(
        Network.model_validate(fields),
        loads={"scale": basis.load_scale, "size_error": 0, "noise": 0, "habit": 0, "step": _QUIET},
        scada={"period": _QUIET, "integrity": _QUIET, "current_noise": 0, "voltage_noise": 0},
        crews={"count": min(network.circuit.branch_count + 2, 50), "travel": 0, "patrol": 0},
        calls={"after": "1s"},
    )
    rules = basis.rules.model_copy(update={"margin": 0.0, "risk": None})
    manual = format_duration(basis.manual_switching_s)
    return _for_a_year(scenario, basis, rules=rules), [
        assumed_of_load(basis),
        "Loads are steady, meters are true, and generators are off. Crews are ample, and begin a "
        f"repair as soon as its outage is known. They move manual switches {manual} after a fault.",
        "Remote switching takes the time that the controller needs, and not the analysis's.",
    ]


def year_of_scenario(scenario: Scenario, basis: Basis) -> tuple[Scenario, list[str]]:
    script = scenario.script
    changes: dict[str, object] = {"rules": basis.rules}
    said = [
        "Loads follow the scenario's curves, and switching takes the time that its controller and "
        "crews need. The true unsupplied energy is shared among the outages by rated kW and length."
    ]
    # At the usual minute, a year would take many minutes to play.
    steps = {"loads": ["step_s"], "scada": ["period_s", "integrity_s"]}
    for name, keys in steps.items():
        table = getattr(script, name)
        unset = [key for key in keys if key not in table.model_fields_set]
        scale = {"scale": basis.load_scale} if name == "loads" else {}
        changes[name] = table.model_copy(update=dict.fromkeys(unset, HOUR_S) | scale)
        if keys[0] in unset:
            said.append(f"With no {name}.{keys[0].removesuffix('_s')} in the scenario, it is 1 h.")
    if script.storm and script.storm.lasts_s is None:
        lasts_s = max(script.duration_s - script.storm.at_s, 0)
        changes["storm"] = script.storm.model_copy(update={"lasts_s": lasts_s})
    if script.storm or script.wind or script.faults:
        said.append("The scenario's storm, wind and scripted faults come once in each year.")
    return _for_a_year(scenario, basis, **changes), said


def _for_a_year(scenario: Scenario, basis: Basis, **changes: object) -> Scenario:
    failures = basis.failures.model_copy(update={"at_s": 0.0, "lasts_s": YEAR_S})
    changes |= {"failures": failures, "reclosers": basis.reclosers, "duration_s": _DURATION_S}
    return replace(scenario, script=scenario.script.model_copy(update=changes))
