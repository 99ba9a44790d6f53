"""The physical grid: plant, loads, protection and fault indicators.

It sends no messages. Others hear of it through `Plant.hooks`.
"""
