"""Outside devices: how each kind talks, and how one is faring."""
