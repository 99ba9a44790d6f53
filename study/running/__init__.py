"""One run: a simulator joined to a controller, its record, and the scores that follow from it.

It knows nothing of comparisons or pages.
"""
