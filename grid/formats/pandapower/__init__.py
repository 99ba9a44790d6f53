"""pandapower nets, in and out. Reading their JSON does not need pandapower itself."""
