"""What the commands print on the terminal.

It formats results and help pages, and runs no command.
"""
