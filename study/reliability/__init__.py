"""Reliability by simulation: whole years of the closed loop, and IEEE 1366's major event days.

`setting` makes the scenario of a year, `years` plays one, and `simulation` adds them up.
"""
