"""Tests a system with random cases.

`search` runs Hypothesis against a system that answers at once, and `drawn` caches the examples that it tried. For a
system that answers late, the random cases are drawn ahead from the same strategies. `late` then shrinks a failed one by
leaving out the parts from which it was made.
"""
