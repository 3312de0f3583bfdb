"""Stored values: a system that takes a valid message says what it has stored, and that has to be what the message says.

The values come with the reaction to a single message, so `kinds/single.py` calls `check`. `declared` reads which
elements an adapter says it returns. `compare` compares values by meaning, so that `1,50` equals `1.5`. `together` finds
values that are stored with those of another Vorgang or position.
"""
