"""The unbalanced backward/forward sweep, with its loads, tap changers and loops.

Like the other solvers, it knows only arrays. `grid.phases` makes them from a network.
"""
