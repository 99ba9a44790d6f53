"""What each command takes, as a dataclass: its docstring and fields are the command's `--help`.

A module here has a namesake in `commands`, which does the work. Nothing here imports the library,
so that help and a mistake in the arguments come at once.
"""
