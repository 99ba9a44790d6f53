"""Asking a strategy for its plans, without being at its mercy."""

import ctypes
import threading
from copy import copy
from typing import NamedTuple

from ..restoration.plans import Plan
from ..restoration.problem import Problem
from ..strategies import Strategy
from ..strategies.loading import describe_crash

TIME_LIMIT_S = 10.0
_GRACE_S = 2.0
_MOST_PLANS = 10_000


class Advice(NamedTuple):
    """What a strategy offered, and how it failed if it did."""

    plans: list[Plan]
    """Those offered before any failure."""
    failure: str | None


def consult(strategy: Strategy, problem: Problem) -> Advice:
    """The strategy runs in a thread, on a copy of the problem whose arrays it cannot write to."""
    problem = copy(problem)
    problem.time_is_up = threading.Event()
    plans: list[Plan] = []
    failures: list[str] = []

    def collect() -> None:
        try:
            offers = strategy.plans(problem)
            for plan in [offers] if isinstance(offers, Plan) else offers or ():
                if not isinstance(plan, Plan):
                    raise TypeError(f"plans() must give Plan objects, not {type(plan).__name__}")
                plans.append(plan)
                if len(plans) == _MOST_PLANS:
                    break
        except BaseException as error:
            failures.append(f"The strategy raised {describe_crash(error)}")

    limit_s = min(getattr(strategy, "time_limit_s", TIME_LIMIT_S), threading.TIMEOUT_MAX)
    worker = threading.Thread(target=collect, daemon=True)
    worker.start()
    try:
        worker.join(limit_s)
    finally:
        problem.time_is_up.set()
    worker.join(_GRACE_S)
    if worker.is_alive():
        _interrupt(worker)
        return Advice(list(plans), f"The strategy overran its time limit of {limit_s:g} s.")
    return Advice(plans, failures[0] if failures else None)


def _interrupt(thread: threading.Thread) -> None:
    """Ends the thread at its next Python statement. One that is blocked is simply left behind."""
    thread_id = ctypes.c_ulong(thread.ident or 0)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread_id, ctypes.py_object(SystemExit))
