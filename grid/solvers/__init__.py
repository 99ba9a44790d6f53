"""The numerical power flow solvers, most of them compiled by Numba.

Arrays go in and arrays come out. They know no names, files or limits.
"""
