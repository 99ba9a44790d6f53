"""The people: customers who call, and crews who patrol, switch and repair under tags and permits.

They act on `field`, and reach the control room through `telemetry`.
"""
