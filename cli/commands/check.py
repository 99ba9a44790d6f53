"""`relume check`"""

import os
import re
import shlex
from dataclasses import asdict
from pathlib import Path

import typer

from ...controller.planner.contract import check_contract
from ...controller.restoration.protection import protection_of
from ...controller.strategies.loading import load_strategy
from ...grid.circuit import KW_PER_CUSTOMER
from ...grid.errors import InputError
from ...grid.flow.solving import power_flow, solve
from ...grid.formats.reader import load_network
from ...grid.network import Network
from ...scada.durations import format_duration
from ...scada.protocol.rules import Rules
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ...scada.transport.broker import EMBEDDED, reach
from ...scenarios import bundled_networks, bundled_scenarios
from ...sim.scenario.loading import load_scenario
from ...sim.weather.fragility import Fragility
from ...sim.weather.wind import Wind
from ...study.protocol_check import CASES, check_controller
from ...study.running.record import FILE_NAME, open_record
from ..arguments.check import CheckArguments
from ..printing.output import muffled, print_facts, print_json, print_table, remark, say
from ..printing.watching import print_scores
from ..run_inputs import read_scenario
from .flow import flow_facts

_DEFAULTS = {
    "consumer_class": "Loads without a consumer_class are residential.",
    "customers": f"Loads without customers have one for each {KW_PER_CUSTOMER:g} kW.",
    "ampacity_a": "Branches without an ampacity_a have no current limit.",
    "meter": "Unless a branch's meter says otherwise, only feeder heads are metered.",
    "protection": "Each feeder head has a breaker.",
    "remote": "Unless its remote says otherwise, each switch obeys commands.",
    "indicator": "Unless its indicator says otherwise, each switch has fault indicators.",
}


def check(args: CheckArguments) -> None:
    if args.strategy is not None:
        _try_contract(args.strategy, args.as_json)
    elif args.controller is not None or args.broker:
        _try_protocol(args)
    elif args.source is None:
        _list_bundled(args.as_json)
    elif Path(args.source).suffix == ".jsonl" or (Path(args.source) / FILE_NAME).is_file():
        print_scores(open_record(args.source).scores(), args.as_json)
    else:
        _describe(args.source, args.as_json)


def _try_contract(strategy: str, as_json: bool) -> None:
    with muffled():
        verdicts = list(check_contract(lambda: load_strategy(strategy)))
    if as_json:
        print_json({"cases": [asdict(each) for each in verdicts]})
    else:
        print_table(
            ["Case", ">Supplies, kW", ">Operations", "Verdict"],
            [
                (each.case, f"{each.supplied_kw:,.0f}", str(each.operations), each.breach or "kept")
                for each in verdicts
            ],
        )
    if any(each.breach for each in verdicts):
        raise typer.Exit(1)


def _try_protocol(args: CheckArguments) -> None:
    scenario, topics = read_scenario(args.source or "demo"), Topics(args.channel)
    with reach(args.broker or EMBEDDED) as address:
        command = None if args.controller is None else _words_of(args.controller, address, topics)
        if command is None:
            remark(f"Waiting for a controller at {address} on channel {topics.channel}.")
        findings = check_controller(scenario, command, address, topics)
    if args.as_json:
        print_json({"cases": [asdict(each) for each in findings]})
    else:
        verdicts = (each.breach or ("kept" if each.tried else "not tried") for each in findings)
        print_table(["Case", "Verdict"], zip(CASES, verdicts, strict=True))
    if any(each.breach for each in findings):
        raise typer.Exit(1)


def _words_of(command: str, address: Address, topics: Topics) -> list[str]:
    values = {"broker": address, "host": address.host, "port": address.port} | asdict(topics)
    try:
        words = shlex.split(command, posix=os.name == "posix")
    except ValueError:
        raise InputError(f"--controller: a quotation mark is not closed in {command!r}.") from None
    if not words:
        raise InputError("--controller: give the command that starts it.")
    return [re.sub(r"\{(\w+)\}", lambda at: str(values.get(at[1], at[0])), each) for each in words]


def _list_bundled(as_json: bool) -> None:
    if as_json:
        print_json({"networks": list(bundled_networks()), "scenarios": list(bundled_scenarios())})
        return
    scenarios = [load_scenario(path) for path in bundled_scenarios().values()]
    print_table(["Scenario", "About"], [(each.name, each.script.description) for each in scenarios])
    say(f"Networks: {', '.join(bundled_networks())}")


def _describe(source: str, as_json: bool) -> None:
    notes: list[str] = []
    facts: dict[str, str] = {}
    rules = Rules()
    if Path(source).suffix.lower() == ".toml" or source in bundled_scenarios():
        scenario = load_scenario(source, notes)
        network, script = scenario.network, scenario.script
        rules = script.rules
        facts["Scenario"] = f"{format_duration(script.duration_s)} from {script.start:%A %F %R}"
        facts["Scripted faults"] = str(len(script.faults))
        if script.wind:
            fragility = Fragility(Wind(script.wind, network), network)
            facts["Wind"] = (
                f"{fragility.expected_faults:,.1f} faults expected, from spans with a median "
                f"strength of {fragility.median_m_s:.1f} m/s"
            )
    else:
        network = load_network(source, notes)
    flow, counts = power_flow(network), _counts(network)
    remarks = {
        "assumed": [*network.assumed, *_defaults_used(network)],
        "approximated": network.approximated,
        "dropped": network.dropped,
        "protection": _protection(network, rules),
        "notes": notes,
    }
    if not flow.converged:
        notes.append("The power flow does not converge at rated load. Check the units.")
    if as_json:
        about = {"network": network.name, "credit": network.credit}
        print_json(about | counts | {"losses_kw": flow.losses_kw} | remarks)
        return
    facts["Network"] = network.name
    facts |= {
        name.capitalize().replace("_kw", ", kW").replace("_", " "): f"{n:,.0f}"
        for name, n in counts.items()
    }
    print_facts(facts | (flow_facts(flow) if flow.converged else {}))
    for title, lines in ({"source": [network.credit]} | remarks).items():
        if any(lines):
            say("")
            say(title.capitalize(), "bold")
            for line in lines:
                say(f"  {line}")


def _protection(network: Network, rules: Rules) -> list[str]:
    """What the normal state lacks at rated load, what is not checked, and what was assumed."""
    if not (protection := protection_of(network, rules)):
        return []
    closed = network.circuit.normally_closed
    flow = solve(network.circuit, closed, network.circuit.load_kva)
    state = protection.coverage({}, flow), closed, flow
    lacks = [f"In the normal state, {each}." for each in protection.lacks(*state)]
    if not flow.converged:
        lacks.append("Load is not checked, as the power flow does not converge.")
    verdict = lacks or ["Where it is checked, faults are within reach, and load is under pickup."]
    return [*verdict, *protection.unchecked(*state), *(f"Assumed: {s}" for s in protection.assumed)]


def _counts(network: Network) -> dict[str, float]:
    circuit = network.circuit
    return {
        "buses": circuit.bus_count,
        "sources": len(circuit.sources),
        **({"forming_sources": len(circuit.forming)} if circuit.forming else {}),
        "branches": circuit.branch_count,
        "transformers": int(circuit.transforms.sum()),
        "regulators": len(network.regulators),
        "switches": int(circuit.switch.sum()),
        "ties": int((circuit.switch & ~circuit.normally_closed).sum()),
        "breakers": int(circuit.breaker.sum()),
        "meters": int(circuit.meter.sum()),
        "customers": int(circuit.customers.sum()),
        "load_kw": float(circuit.load_kva.real.sum()),
        "generation_kw": float(circuit.generator_kva.real.sum()),
    }


def _defaults_used(network: Network) -> list[str]:
    elements = [*(bus for bus in network.buses if bus.load_kva), *network.branches]
    unset = {
        name for each in elements for name in type(each).model_fields.keys() - each.model_fields_set
    }
    return [text for column, text in _DEFAULTS.items() if column in unset]
