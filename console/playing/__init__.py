"""Playing a drill: each trainee's copy, its tries, and the files from which it can be resumed.

Unlike the control room, it may see the simulator.
"""
