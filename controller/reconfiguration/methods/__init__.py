"""The searches for the radial state of least losses. `loading` finds one by its name.

Each takes a `Task` and returns a state of the switches. None puts the moves in order.
"""
