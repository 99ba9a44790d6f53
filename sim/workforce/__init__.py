"""The people: customers who call, and crews who patrol, switch and repair.

They act on `field`, and reach the control room through `telemetry`.
"""
