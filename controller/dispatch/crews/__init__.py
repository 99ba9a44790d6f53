"""Dispatching crews: who does what first, and when customers can expect their supply.

`desk` is the way in. It knows only tickets, the crews' own word and the switches' positions.
"""
