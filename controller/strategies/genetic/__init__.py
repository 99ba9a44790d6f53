"""The strategy `ga`: the genetic algorithm of Pereira (2000), on compiled kernels.

`search` runs the islands, `evolution` judges a population, and `breeding` makes the next.
"""
