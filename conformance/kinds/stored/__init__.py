"""Stored values: a system that takes a valid message says what it has stored, and that has to be what the message says.

The values come with the reaction to a single message, so nothing is sent for them alone, and `single` calls `check`.
`declared` reads the paths that an adapter declares, and `compare` holds values against each other by their meaning.
"""
