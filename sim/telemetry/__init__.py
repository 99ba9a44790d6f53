"""How the field is seen from afar: RTUs, their links, and real devices on a bench."""
