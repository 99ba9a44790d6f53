"""What the field and its clients say to each other, and what both know beforehand.

It opens no socket.
"""
