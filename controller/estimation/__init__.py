"""Loads, voltages and currents as fuzzy numbers, from load patterns and a few meters.

It reads the front end's picture, and commands nothing.
"""
