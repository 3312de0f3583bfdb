"""Business scenarios in a run: they test what a system decides, and whom it tells.

`plan` gives each scenario a location and one planned case. `conduct` sends it step by step, since each message follows
from the system's last answer. `progress` holds each step against the model. It serves both `conduct`, which has to
know what to send next, and `judge`, which draws each scenario's outcome from the journal alone. `wording` words a
finding, `section` sums up each process for the certificate, and `kind` plugs all this into the run.
"""
