"""Islands in a plan: what they must carry, whether they hold, and the steps that form and end them.

The rest of `restoration` sees only the grid, to which an island is dark.
"""
