"""How frames travel: in memory, or over MQTT, with a broker of our own where there is none.

It carries what `protocol` defines, and knows nothing of the grid's state.
"""
