"""Decides which cases a run has. The same `Scope` always gives the same cases, so workers can plan on their own.

`cases.plan_for` lets each kind of case add to the plan of one use case. A `standard` run breaks a rule only once for
all use cases that have it (`sharing`). `changed` adds the cases for what differs from an earlier rulebook,
`two_faults` one with two faults, and `own_cases` the user's files.
`cached` keeps a plan for later runs, and `figures` counts what `ahbcert list` shows.
`objects` then swaps the fictitious locations for those that the system knows.
"""
