"""The searches for the radial state of least losses. `loading` finds one by its name."""
