"""pandapower nets, in and out. Reading their JSON does not need pandapower itself.

`reading` fills a `Draft`, `writing` makes a net, and `native` solves one for a second opinion.
"""
