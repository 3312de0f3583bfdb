"""Business scenarios as messages: what ahbcert's parties send about a location, and in which order.

A `Scenario` is a list of moves. It is derived from the decision trees (`derive`), drawn by a state machine (`machine`)
or written by a user (`text`). `allocation` finds a location for it in the sheet, which makes it part of a `Script`.
`Partners` turns the moves into messages one step at a time, each from what the system has sent so far. A `DryRun` takes
those steps against the model alone.
"""
