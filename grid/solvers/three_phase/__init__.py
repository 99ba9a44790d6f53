"""The unbalanced backward/forward sweep, with its loads, tap changers and loops."""
