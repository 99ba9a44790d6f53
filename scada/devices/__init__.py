"""Outside devices: how each kind talks, and how one is faring.

`binding` is what a scenario says of one, `presets` hold the makers' topics, and `stand_ins` imitate
them. A `rack` holds those of one bench. Nothing here knows the simulated plant.
"""
