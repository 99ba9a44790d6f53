"""When to act, and seeing it through: the closed loop of FLISR.

Only this part of the controller commands switches and sends crews.
"""
