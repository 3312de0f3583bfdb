"""Finds what a use case demands differently in two rulebooks.

Segments and conditions are renumbered between format versions, so the text cannot be compared. `alignment` pairs the
rows by what they are. `meaning` reduces each cell to a value without numbers or wording. `changes` walks the pairs and
reports where those values differ.
"""
