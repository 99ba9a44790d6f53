"""What a scenario file may say, and loading it. Nothing here runs.

- The keys: `script`, with the tables of `troubles`, `crews`, `weather`, `refits` and `criteria`.
- Loading: `loading` reads all that a scenario names, and `fitting` holds it against the network.
- Loads: `readings`, `curves` and `series`; `planning_data` is what the controller is told of them.
- Faults: `rates` and `shorts`; real ones come through `outage_list`, `dates` and `outage_replay`.
"""
