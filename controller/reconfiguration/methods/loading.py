"""The methods by name, and making what one has found keep to the limits."""

from collections.abc import Callable
from functools import cache

from ....grid.arrays import Mask
from ....grid.errors import InputError, unknown
from ....grid.network import Network
from ...planner.warm_up import rehearsal_network, traits_of
from ...restoration.offline import pose
from ...strategies.loading import DEFAULT, made_from
from ..task import BEYOND_LIMITS, Found, Method, Period, Task, exchanged
from .bit_strings import Binary, RandomKeys
from .default import Reheating
from .exact import ExactLosses
from .fuzzy_ga import FuzzyGenetic
from .multistart import Multistart
from .opf import Opening

METHODS: dict[str, Callable[..., Method]] = {
    DEFAULT: Reheating,
    "multistart": Multistart,
    "opf": Opening,
    "random-keys": RandomKeys,
    "binary": Binary,
    "fuzzy-ga": FuzzyGenetic,
    "exact": ExactLosses,
}


def load_method(spec: str) -> Method:
    def find(name: str) -> Callable[..., Method]:
        if name not in METHODS:
            raise InputError(unknown("method", name, METHODS))
        return METHODS[name]

    return made_from("method", spec, find)


def best_state(task: Task, method: Method) -> Found:
    """What the method finds; or, if that is beyond a limit or no gain, the best on the way."""
    found = method.search(task)
    if task.objective(found.state) < min(task.start_objective, BEYOND_LIMITS):
        return found
    _head_for(task, found.state)
    return found._replace(state=task.best)


def _head_for(task: Task, target: Mask) -> None:
    """Judge the states that lead there from the start, by the best exchange at each step."""
    state = task.start
    while True:
        tree, to_close = task.tree(state), task.ties(state | ~target).tolist()
        loops = ((tie, task.switches_on_loop(tree, tie)) for tie in to_close)
        moves = [(tie, switch) for tie, loop in loops for switch in loop if not target[switch]]
        if not moves:
            return
        states = exchanged(state, *zip(*moves, strict=True))
        state = states[task.judge(states).objective.argmin()]


def warm_up(method: Method, network: Network) -> None:
    _rehearse(type(method), *traits_of(network))


@cache
def _rehearse(kind: type[Method], on_three_phases: bool, with_settings: bool) -> None:
    problem = pose(rehearsal_network(on_three_phases, with_settings), load_scale=0.5)
    task = Task(problem, [Period(1, problem.load_kva, 0 * problem.load_kva)], strict=True)
    Multistart(starts=1).search(task)
    kind().search(task)
