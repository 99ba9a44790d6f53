"""Users' files as text, documents and tables, with each mistake traced to its line.

Nothing here knows what a network is.
"""
