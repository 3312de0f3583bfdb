"""Reads the values of an interchange, for users' tests and for comparing them with what a system stored.

`paths.py` resolves a short path, such as `LOC+Z16/3225`, to an element of the use case. `reading.py` returns the values
there as text, numbers or dates. `listing.py` prints a failing case, one segment on each line.
"""
