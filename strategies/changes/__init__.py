"""Compares a use case in two rulebooks, for a change of format version.

`rules.py` says which rules were added, removed or changed, and which only have another number. `witnesses.py` finds a
message that one version accepts and the other rejects, as proof of a change and as a test case.
"""
