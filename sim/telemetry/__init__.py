"""How the field is seen from afar: RTUs, their links, and real devices on a bench.

It reads `field`, and makes the messages that the control room hears.
"""
