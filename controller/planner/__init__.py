"""Asking a strategy for plans, and making the best safe one into a switching order.

It uses `restoration` and `strategies`, and sends no command: `dispatch` does that.
"""
