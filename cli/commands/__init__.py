"""One module for each command, or for a few that belong together.

A command takes its checked `arguments`, calls the library, and prints. Its module is imported only
when it is called.
"""
