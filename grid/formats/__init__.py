"""The formats that networks come in, and go out in.

`reader` picks the format. Each importer builds a `Draft`, which keeps account of whatever did not
carry over.
"""
