"""`relume compile`"""

import typer

from ...grid.errors import InputError
from ...grid.solvers.kernel_cache import writable_folder
from ...grid.solvers.processors import own_processor
from ..arguments.compiling import CompileArguments
from ..precompiling import precompile
from ..printing.output import complain, remark, say


def compile(args: CompileArguments) -> None:
    if (folder := writable_folder()) is None:
        raise InputError(
            "there is nowhere to keep the solvers. Set NUMBA_CACHE_DIR to a folder that you can "
            "write to."
        )
    processor = own_processor()
    remark(f"Compiling for {processor.name}. This takes a minute or two, unless done before.")
    if not precompile(processor):
        complain("compiling failed.")
        raise typer.Exit(1)
    say(f"The solvers are in {folder}.")
