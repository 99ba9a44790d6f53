"""The strategy `exact`: mixed-integer programming, which proves what it finds.

`arcs` models the topology and `branch_flow` the power flow. `search` checks each answer by AC flow.
"""
