"""The `relume` command: parse, call, print.

`app` lists the commands, `arguments` declares them, `commands` carries them out, and `printing`
shows their results. It may use every other package, and none uses it.
"""

import atexit
import gc

__all__ = ["main"]


def main() -> None:
    """Run the `relume` command on the arguments in `sys.argv`.

    Raises:
        SystemExit: Always. The status is 0 on success, 1 if a check fails or a power flow does not
            converge, 2 for bad input, and 130 after Ctrl-C.
    """
    # Start-up makes many objects and little garbage. Collecting would take a quarter of its time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from .app import run

    run()
