"""The closed loop through seeded faults, one at a time, judged by the record and a native tool."""

from collections.abc import Sequence

import numpy as np

from relume.controller import Problem, pose
from relume.grid import Network
from relume.grid.arrays import Mask
from relume.grid.formats.native import NativeTool
from relume.grid.topology import normally_live
from relume.sim import Scenario, make_scenario
from relume.sim.events import Event, Reclosed, Said, Switched, Tripped
from relume.study import run
from relume.study.verifying import Verifier

FAULTS = 20
_FIRST_S, _EVERY_S, _REPAIR_S = 600, 3600, 2400
_PLAN, _RELIEF = "Plan:", "Relieving"


def drawn_faults(network: Network, seed: int) -> list[str]:
    """Up to half are on switches, which cut off more than most lines do."""
    circuit, rng = network.circuit, np.random.default_rng(seed)
    live = circuit.normally_closed & circuit.touching(normally_live(circuit)) & ~circuit.upstream
    switches = rng.permutation(circuit.name_branches(live & circuit.operable))[: FAULTS // 2]
    others = rng.permutation(np.setdiff1d(circuit.name_branches(live), switches))
    return np.resize([*switches, *others], FAULTS).tolist()


def scenario_of(network: Network, faults: Sequence[str]) -> Scenario:
    """Loads stay at their rated values, which is where the native tool has them."""
    return make_scenario(
        network,
        faults=[
            {"at": f"{_FIRST_S + n * _EVERY_S}s", "repair": f"{_REPAIR_S}s", "branch": branch}
            for n, branch in enumerate(faults)
        ],
        buses=[{"ids": "all", "consumer_class": "constant"}],
        duration=f"{_FIRST_S + len(faults) * _EVERY_S}s",
        loads={"size_error": 0, "noise": 0, "step": "5min"},
        scada={"period": "5min"},
    )


class Trial:
    """Each count is of faults, but for the orders, the reliefs among them, and the steps."""

    def __init__(self, network: Network, tool: NativeTool, seed: int = 0) -> None:
        self._network, self._tool, faults = network, tool, drawn_faults(network, seed)
        self._scenario, self.events = scenario_of(network, faults), []
        self._digest = run(self._scenario, on_event=self.events.append).digest
        self.through_ties = self.orders = self.reliefs = self.steps = self.useless_steps = 0
        self.left_dark = self.beyond_limits = self.not_back_to_normal = 0
        self.complaints: list[str] = []
        for number, branch in enumerate(faults):
            self._judge(branch, _FIRST_S + number * _EVERY_S)

    def same_over_a_broker(self) -> bool:
        return run(self._scenario, broker="embedded").digest == self._digest

    def _judge(self, branch: str, struck_s: float) -> None:
        problem, circuit = pose(self._network, [branch]), self._network.circuit
        normal, closed = circuit.normally_closed, self._closed_at(struck_s + _REPAIR_S)
        verifier = Verifier(self._tool, problem)
        events = [each for each in self.events if struck_s <= each.t_s < struck_s + _REPAIR_S]
        self.through_ties += bool((closed & ~normal).any())
        by_reclosing = problem.tree(normal & ~problem.isolating).reached & (circuit.customers > 0)
        if dark := circuit.name_buses(by_reclosing & ~problem.tree(closed).reached):
            self.left_dark += 1
            self.complaints.append(f"{branch}: {len(dark)} buses stay dark, such as {dark[0]}")
        self.reliefs += sum(_announces(each, _RELIEF) for each in events)
        for order in _orders(events):
            self.orders, self.steps = self.orders + 1, self.steps + len(order)
            for step in _useless(problem, verifier, order, self._closed_at(order[-1].t_s + 1)):
                self.useless_steps += 1
                self.complaints.append(f"{branch}: {step.action} {step.branch} is of no use")
        if objection := verifier.of_state(closed).objection:
            self.beyond_limits += 1
            self.complaints.append(f"{branch}: {objection}")
        if (self._closed_at(struck_s + _EVERY_S) != normal).any():
            self.not_back_to_normal += 1
            self.complaints.append(f"{branch}: not back to normal")

    def _closed_at(self, t_s: float) -> Mask:
        circuit = self._network.circuit
        closed = circuit.normally_closed.copy()
        for each in self.events:
            if isinstance(each, Switched | Tripped | Reclosed) and each.t_s < t_s:
                closed[circuit.branch_index[each.branch]] = _closes(each)
        return closed


def _closes(event: Event) -> bool:
    return event.action == "close" if isinstance(event, Switched) else isinstance(event, Reclosed)


def _announces(event: Event, *openings: str) -> bool:
    return isinstance(event, Said) and event.text.startswith(openings)


def _orders(events: list[Event]) -> list[list[Switched]]:
    orders: list[list[Switched]] = [[]]
    for each in events:
        if _announces(each, _PLAN, _RELIEF):
            orders.append([])
        elif isinstance(each, Switched) and each.by:
            orders[-1].append(each)
    return [order for order in orders if order]


def _useless(
    problem: Problem, verifier: Verifier, order: list[Switched], closed: Mask
) -> list[Switched]:
    """Those that the order itself undoes, and those without which the end would be as good."""
    circuit, loaded = problem.circuit, problem.circuit.load_kva != 0
    supplied = problem.tree(closed).reached

    def is_useless(step: Switched) -> bool:
        branch = circuit.branch_index[step.branch]
        if sum(each.branch == step.branch for each in order) > 1:
            return True
        undone = closed.copy()
        undone[branch] ^= True
        tree = problem.tree(undone)
        same = not tree.links and (tree.reached == supplied)[loaded].all()
        return same and not problem.isolating[branch] and not verifier.of_state(undone).objection

    return list(filter(is_useless, order))
