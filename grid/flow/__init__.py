"""The power flow of a network in any state of its switches, and how it stands against limits.

It hands the arithmetic to `solvers`.
"""
