"""Playing trials in processes of their own, so that a strategy can take nothing else down.

A local thread and a Dask worker's thread each look after one such process in the same way.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from typing import Any, Protocol

from ...controller.planner.warm_up import warm_up
from ...controller.strategies.default.search import Default
from ...grid.errors import InputError, missing_extra
from ...sim.scenario.loading import Scenario
from .trials import Experiment, Row, Trial

_ENTRY = f"from {__name__} import worker_main; worker_main()"
# A process that dies may only have been killed from outside.
_TRIES = 3
_AHEAD_PER_WORKER = 3
_of_thread = threading.local()


class Work(Protocol):
    """Trials on one scenario, such as an `Experiment`'s. It is pickled for the workers."""

    @property
    def scenario(self) -> Scenario: ...

    def play(self, trial: Trial, status: str) -> Row: ...

    def command(self, trial: Trial) -> str: ...


class _Child:
    """A worker process, spoken to over its standard input and output."""

    def __init__(self) -> None:
        one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _ENTRY],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | one_thread,
            start_new_session=True,
        )
        self._knows = b""

    def ask(self, packed: bytes, trial: Trial, status: str, limit_s: float) -> Row | str:
        """The row, or else `crashed` or `hung`."""
        process, hung = self.process, threading.Event()
        assert process.stdin
        assert process.stdout
        watchdog = threading.Timer(limit_s, lambda: (hung.set(), process.kill()))
        watchdog.daemon = True
        try:
            pickle.dump((None if packed == self._knows else packed, trial, status), process.stdin)
            process.stdin.flush()
            # It speaks once it is ready, so that starting and compiling count against no trial.
            pickle.load(process.stdout)
            self._knows = packed
            watchdog.start()
            reply = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.close()
            return "hung" if hung.is_set() else "crashed"
        finally:
            watchdog.cancel()
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        with suppress(OSError), self.process:
            self.process.kill()


def supervise(
    packed: bytes, trial: Trial, limit_s: float, adopt: Callable[[_Child], None] | None = None
) -> Row:
    status, deaths = "ok", 0
    while True:
        child = getattr(_of_thread, "child", None)
        if child is None or child.process.poll() is not None:
            child = _of_thread.child = _Child()
            if adopt:
                adopt(child)
        outcome = child.ask(packed, trial, status, limit_s)
        if not isinstance(outcome, str):
            return outcome
        if (deaths := deaths + 1) == 2 * _TRIES:
            raise InputError(f"case {trial.case} {outcome} even with no strategy. Raise --timeout.")
        if status == "ok" and (outcome == "hung" or deaths == _TRIES):
            status = outcome


def locally(
    experiment: Work, trials: Iterable[Trial], workers: int, limit_s: float
) -> Generator[Row, None, None]:
    packed, children, closing = pickle.dumps(experiment), [], threading.Event()

    def adopt(child: _Child) -> None:
        children.append(child)
        if closing.is_set():
            child.close()
            raise InterruptedError

    with ThreadPoolExecutor(workers) as pool:
        try:
            yield from _as_they_come(
                lambda trial: pool.submit(supervise, packed, trial, limit_s, adopt),
                trials,
                lambda: workers,
            )
        finally:
            closing.set()
            for child in children:
                child.process.kill()
            pool.shutdown(cancel_futures=True)
            for child in children:
                child.close()


def on_cluster(
    experiment: Experiment, trials: Iterable[Trial], scheduler: str, limit_s: float
) -> Generator[Row, None, None]:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None
    try:
        client: Any = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = f"cannot reach the Dask scheduler at {scheduler}: {error}"
        raise InputError(f"{cause}. Check the address.") from None
    with client:
        # As a task and not as scattered data, so that it outlives the worker that holds it.
        packed = client.submit(bytes, pickle.dumps(experiment))
        pool = client.get_executor(pure=False)
        yield from _as_they_come(
            lambda trial: pool.submit(supervise, packed, trial, limit_s),
            trials,
            lambda: sum(client.nthreads().values()) or 1,
        )


def _as_they_come(
    submit: Callable[[Trial], Future[Row]], trials: Iterable[Trial], workers: Callable[[], int]
) -> Iterator[Row]:
    """Only a few are in hand at a time, however many there are."""
    waiting, in_hand = iter(trials), set()
    while True:
        room = max(_AHEAD_PER_WORKER * workers() - len(in_hand), 0)
        if not (in_hand := in_hand | set(map(submit, islice(waiting, room)))):
            return
        done, in_hand = wait(in_hand, timeout=1, return_when=FIRST_COMPLETED)
        yield from (future.result() for future in done)


def worker_main() -> None:
    # What a strategy prints must not mix with the answers.
    answers, orders = os.fdopen(os.dup(1), "wb"), sys.stdin.buffer
    os.dup2(2, 1)
    threading.Thread(target=_leave_with, args=[os.getppid()], daemon=True).start()

    def say(reply: object) -> None:
        pickle.dump(reply, answers)
        answers.flush()

    with suppress(EOFError, BrokenPipeError):
        experiment: Any = None
        while True:
            packed, trial, status = pickle.load(orders)
            if packed:
                experiment = pickle.loads(packed)
                warm_up(Default(), experiment.scenario.network)
            say("ready")
            try:
                say(experiment.play(trial, status))
            except InputError as error:
                say(error)
            except Exception:
                say(RuntimeError(f"{experiment.command(trial)} failed:\n{traceback.format_exc()}"))


def _leave_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
