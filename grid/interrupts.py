"""Ctrl-C, kept out of the places where compiled code would crash on it or swallow it."""

import _thread
import signal
import threading
from collections.abc import Callable, Container, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from types import FrameType

_FATAL_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
# Numba crashes if building a kernel's results raises. Pydantic and finalisers drop the error.
_CALLBACKS = {"_numba_unpickle", "__instancecheck__", "__subclasscheck__", "__del__"}
_RETRY_S = 0.001

Handler = Callable[[int, FrameType | None], None]


def safely_interruptible() -> AbstractContextManager[None]:
    """Signals that raise `KeyboardInterrupt` do so as soon as that is safe."""
    return _handled_by(_interrupt, instead_of=[signal.default_int_handler])


@contextmanager
def interruptible_once() -> Iterator[threading.Event]:
    """Fatal signals act as Ctrl-C. Once the event is set none acts, so relays can be made safe."""
    ending = threading.Event()

    def end(number: int, frame: FrameType | None) -> None:
        if not (ending.is_set() or _put_off(number, frame)):
            ending.set()
            raise KeyboardInterrupt

    with _handled_by(end, instead_of=[signal.SIG_DFL, signal.default_int_handler, _interrupt]):
        yield ending


@contextmanager
def _handled_by(handler: Handler, instead_of: Container[object]) -> Iterator[None]:
    known = [getattr(signal, name) for name in _FATAL_SIGNALS if hasattr(signal, name)]
    with ExitStack() as restoring:
        for number in known if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) in instead_of:
                restoring.callback(signal.signal, number, signal.signal(number, handler))
        yield


def _interrupt(number: int, frame: FrameType | None) -> None:
    if not _put_off(number, frame):
        raise KeyboardInterrupt


def _put_off(number: int, frame: FrameType | None) -> bool:
    """Has the signal come again in a moment, if it has landed in a callback."""
    while frame is not None:
        builds_a_tuple = str(frame.f_globals.get("__name__")).startswith("namedtuple_")
        if builds_a_tuple or frame.f_code.co_name in _CALLBACKS:
            threading.Timer(_RETRY_S, _thread.interrupt_main, [number]).start()
            return True
        frame = frame.f_back
    return False
