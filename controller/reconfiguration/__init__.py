"""Reconfiguration for least losses. `task` poses it, and `methods` search it.

Its orders pass the same check as those of restoration. It sends no command.
"""
