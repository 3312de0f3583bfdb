"""Business scenarios in a run: they test what a system decides, and whom it tells.

A *script* is one or more scenarios that run in turn on one location. The *model* works out from the location's facts
what a correct system may answer.

`plan` gives each scenario a location and one planned case, and `steps` turns its steps into cases. `conduct` sends them
one by one, since each message follows from the system's last answer. `progress` compares each step with the model. It
serves both `conduct`, which has to know what to send next, and `judge`, which works out each scenario's outcome from
the journal alone. `own` checks the `expect` lines of a user's scenario. `wording` words a finding, `section` sums up
each process for the certificate, and `kind` plugs all this into the run.
"""
