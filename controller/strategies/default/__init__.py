"""The strategy `default`: a beam search over switch operations, on compiled kernels.

`search` keeps the beam, and `moves` gives the states one move on. `survey` and `feeders` find and
solve only the feeders that a move touches, `culprits` rules out cuts, and `polishing` finishes.
With protection settings, `reaching` judges a feeder's reach, and `horizon` finds what none reaches.
"""
