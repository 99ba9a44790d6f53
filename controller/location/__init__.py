"""Where the faults are, from fault indicators and customers' calls.

It reads the front end's picture, and commands nothing.
"""
