"""Draws random cases with Hypothesis.

Hypothesis draws no messages. It draws `Parts` (`parts.py`, `draws.py`): a few small numbers and texts that say how a
message differs from the smallest valid one. `valid.py` builds the message that they stand for, with the rows that
`structure.py` plans. It drops a part that the AHB does not allow, so no example is rejected. `faulty.py` then breaks
one drawn rule. When Hypothesis shrinks the parts, the message shrinks towards the smallest one.

`source.py` joins these steps for one use case. `strategies.py` offers them to users' tests, where `steering.py` adds
the values and parties that a user asks for. `properties.py` runs them during a certification.
`unlike.py` makes the fixed cases whose Vorgänge differ in each value.
"""
