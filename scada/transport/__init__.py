"""How frames travel: in memory, or over MQTT, with a broker of our own where there is none."""
