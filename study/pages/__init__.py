"""Reports and debriefs as self-contained HTML, and the network diagram in them.

It reads records, comparisons and expansion plans, and simulates nothing.
"""
