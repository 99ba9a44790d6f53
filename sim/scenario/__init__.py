"""What a scenario file may say, and loading it. Nothing here runs."""
