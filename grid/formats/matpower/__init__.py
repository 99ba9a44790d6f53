"""MATPOWER cases, read without MATLAB.

`matlab` parses the text, and `reading` fills a `Draft` from the matrices.
"""
