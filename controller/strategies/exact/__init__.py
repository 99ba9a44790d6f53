"""The strategy `exact`: mixed-integer programming, which proves what it finds."""
