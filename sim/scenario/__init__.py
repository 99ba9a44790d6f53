"""What a scenario file may say, and loading it. Nothing here runs.

`script` and `troubles` define the keys, and `loading` checks them against the network.
"""
