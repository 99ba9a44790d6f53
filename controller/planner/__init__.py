"""Asking a strategy for plans, and making the best safe one into a switching order."""
