"""The people: customers who call, and crews who patrol, switch and repair."""
