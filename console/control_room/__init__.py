"""The operators' side of a drill: a desk with its alarms, sheets, permits and trends.

It is one more client of the wire, and may not import `sim`.
"""
