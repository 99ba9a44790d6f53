"""One module for each command, or for a few that belong together.

A command's docstring is its `--help`. It checks its flags, calls the library, and prints.
"""
