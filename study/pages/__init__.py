"""Reports and debriefs as self-contained HTML, and the network diagram in them."""
