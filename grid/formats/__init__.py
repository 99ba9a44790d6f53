"""The files that networks come in, and go out in."""
