"""The wind, and the lines that it breaks. It knows the scenario, and nothing of the run's state."""
