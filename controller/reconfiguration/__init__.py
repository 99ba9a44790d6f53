"""Reconfiguration for least losses. `task` poses it, and `methods` search it."""
