"""Tests a system with random cases.

`search` runs Hypothesis against a system that answers at once. For a system that answers late, the plan holds a batch
that was drawn from the same strategies, and `late` shrinks a failed case by the parts from which it was made.
"""
