"""A run as other tools expect it: one MQTT topic a point, a DNP3 outstation, a Modbus server.

The `concentrator` is a SCADA client like any other. It keeps the `points`, and each of the other
modules shows them in its own protocol. Nothing here knows the simulator.
"""
