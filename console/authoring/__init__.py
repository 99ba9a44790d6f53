"""Making drills: one for any network, and a scenario file from one that was played."""
