"""How well people ran a drill: what was unsafe or wasted, how quick they were, and the verdict.

All of it is worked out from the record alone.
"""
