"""Many runs: strategies on the same seeded cases, in parallel, and what they add up to.

It plays each case through `running`, and draws no pages.
"""
