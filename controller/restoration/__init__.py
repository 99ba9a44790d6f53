"""The restoration problem, the plans that answer it, and the check that every order passes.

It knows no strategy, and nothing of time or messages in flight.
"""
