"""Turns a recipe into a draft, and a draft into segments.

A recipe (`recipe.py`) holds all that is free in a message: choices, wishes and forced values. The builder
(`builder.py`) walks the column and decides how often each row occurs (`repetitions.py`) and what each element holds
(`value_choice.py`, with `filler_values.py` where no condition says). The result is a draft (`draft.py`): a tree of
groups and segments. `render.py` writes it out with its envelope and counts, and `series.py` expands time series.

Nothing here uses chance, and nothing here checks. The same recipe and previous draft give the same draft, which may
still be invalid. `search/` checks and repairs it.
"""
