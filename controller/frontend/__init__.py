"""The SCADA front end: what the field has last said, and what is being said to it.

It draws no conclusions.
"""
