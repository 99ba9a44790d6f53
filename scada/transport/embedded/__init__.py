"""The embedded broker: MQTT 3.1.1 and 3.1 over plain TCP, with everything kept in memory.

`packets` reads and writes bytes, `routing` decides who gets a message, and `serving` holds the
conversation with each client. Numbers in brackets name the rules of the OASIS standard.
"""
