"""Makes faulty cases: for each rule, a message that breaks it and as little else as possible.

`break_rule.py` looks for valid drafts in which the rule applies, and asks the `Mutator` (`mutator.py`) for changes of
each. The checker judges every result from the file alone. The "purest" result, which breaks the fewest other rules,
becomes the case, and the draft becomes its twin. So a mutation only has to be likely to work.

`wrong_values.py` supplies values, `surplus.py` added content and `edits.py` changes to a list of segments. Faults of
the envelope, of periods and of time series have modules of their own.
"""
