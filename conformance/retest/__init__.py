"""Prepares the retest of an earlier run's findings. `judge/retest.py` then says what has become of each.

    earlier.py    reads the findings from the stored run, each with copies of the cases that show it
    carry.py      picks the copies that a new plan lacks, such as random cases, and adds them to it
    scope.py      gives the new run the scope of the earlier one

A retest is an ordinary run whose journal begins with the earlier findings. So it can be resumed and verified without
the earlier folder. `replay` sends only the copies, and `compare` sends nothing.
"""
