"""Puts other values than the usual ones into a valid message, for random and for systematic cases.

`variables.py` lists what a sender may choose freely, such as a name, an amount or a date. `offers.py` turns a choice
for each into values that it offers to the builder, which takes the first that the conditions admit. `moments.py` works
out the dates, and `objects.py` the ids. `given.py` resolves the values that a user sets, and `origins.py` finds what
such a value follows from.
"""
