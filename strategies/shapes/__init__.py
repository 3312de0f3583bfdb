"""Makes the cases that stand for a situation, and not for one row of a table.

Most are "forms": valid messages written as in real traffic, or in a way that broke real parsers. Each starts from a
small valid draft, changes one thing, and has that draft as its twin. `self_check.py` turns a form into a case. A form
is left out only where a condition of the rulebook rules it out. Any other violation is reported as our bug.

`series.py` makes time series over clock changes, and `slips.py` a sender's mistakes that no table row names.
`round_trip_values.py` and `dialogue.py` make the messages for round trips and for dialogues.
"""
