"""Keeps the check of a long message fast and its memory bounded.

- `runs` reads a time series by column, with one regular expression for many values.
- `likeness` finds the values that the AHB cannot tell apart. It sorts them with `shapes`, and tests them with `bulk`.
- `folding` drops the content of the groups that are not in use, and has them read again when they are.
- `tally` keeps the first violations, and counts the others.

None of them changes a verdict. The passes see the same tree as for a short message.
"""
