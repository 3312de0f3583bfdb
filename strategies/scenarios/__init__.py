"""Makes business scenarios: the messages that ahbcert's parties send about a location, and their order.

A `Scenario` is a list of moves, and a move is one Vorgang that a party sends. A scenario is derived from the decision
trees (`derive`), drawn by a state machine (`machine`) or written by a user (`text`). `allocation` finds a location for
it in the user's sheet of locations, which makes it part of a `Script`.

`Partners` turns the moves into messages one step at a time, each from what the system has sent so far. A `DryRun` takes
those steps without a system. In it "the model" answers, which is our own account of what a correct system may do
(`rulebook/processes`). The "facts" of a location are its master data, such as its supplier.
"""
