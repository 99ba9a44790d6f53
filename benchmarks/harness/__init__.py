"""What the benchmarks share: networks, faults, storms, timing and tables."""
