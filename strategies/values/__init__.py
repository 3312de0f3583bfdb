"""Puts other values than the usual ones into a valid message, for random and for systematic cases."""
