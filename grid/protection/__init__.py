"""Fault currents, and what relays, reclosers and fuses make of them.

It computes only. What trips when is up to `sim`, and what a plan must keep is up to `controller`.
"""
