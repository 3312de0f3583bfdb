"""Finds valid drafts: the smallest, the fullest, and one for each goal.

The conditions of an AHB refer to each other, so no single pass can build every valid message. The search guesses,
builds and checks, and the checker has the last word:

1. Plan. A `Goal` has a test and a plan. The plan tells the `Planner` (`wishes.py`) what is wanted, such as a row, a
   code or the outcome of a condition. The planner works backwards through the conditions and writes wishes into a copy
   of a recipe. Where there are several ways, it picks one by chance.
2. Build. `build/` turns the recipe into a draft. It starts from the previous draft, so a step costs little.
3. Check. `defects_of` (`repair.py`) runs the checker's pass over the tree, with the `prefer` clauses too.
4. Repair. `solve` takes one defect of the best draft so far, changes something that the defect depends on, and builds
   again. After a few steps without success it starts over with a new plan. It gives up after a fixed number of tries,
   and the obligation then counts as not reached.

The smallest message is found first, from an empty recipe, and `simplify.py` then shortens it. Every other search starts
from it, so a case differs from it in little more than its goal. `drafts.py` keeps the results, and `coverage.py` says
which obligations a draft meets.

A draft can be valid and still rest on a doubt, such as a doubtful row or one of two readings (`doubts.py`). The search
tries a few more times to avoid that, and otherwise returns the draft with its doubt.

Chance is seeded with the use case and the name of the goal. So no result depends on a run's seed, or on what was
searched before.
"""
