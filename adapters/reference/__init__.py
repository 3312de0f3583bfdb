"""Lets ahbcert's own checker play the receiver, for self-tests and for trying a set-up.

`adapter` calls the checker within the run's process. `receiver` turns the checker's report into real CONTRL and APERAK,
and can be told to make mistakes. `server` and `gateway` put it behind HTTP, folders or AS4 for `ahbcert serve`. Passing
against it proves nothing about the checker, which also vetted the cases.
"""
