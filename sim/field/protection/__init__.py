"""Everything that trips by itself: breakers, reclosers, fuses, sectionalisers and overload relays.

It hears of the plant through its hooks, and the plant knows nothing of it.
"""
