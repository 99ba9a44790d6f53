"""Reliability by analysis: what each branch's faults do to whom, and what device would help most.

`clearing` and `effects` follow one fault, `analysis` adds them up into `indices`, and `ranking`
tries the devices that `candidates` picks. It takes its rates and its protection from `sim`.
"""
