"""Reconfiguration for least losses."""
