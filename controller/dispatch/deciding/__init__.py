"""What to do next: the loads ahead, the limits under threat, and the order that is worth most.

Nothing here sends a message.
"""
