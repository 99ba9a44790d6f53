"""The strategy `ga`: the genetic algorithm of Pereira (2000), on compiled kernels."""
