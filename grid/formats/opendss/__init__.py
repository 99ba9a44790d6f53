"""OpenDSS circuits. OpenDSS itself runs the script, and Relume reads what it has built.

`script` feeds it the lines, and `reading` fills a `Draft` from the elements. `native` solves the
same file for a second opinion.
"""
