"""The `relume` command: parse, call, print."""

import atexit
import gc

__all__ = ["main"]


def main() -> None:
    # Start-up makes many objects and little garbage. Collecting would take a quarter of its time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from .app import run

    run()
