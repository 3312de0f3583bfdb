"""Certifies the AS4 transport: which messages a gateway takes, its receipts, and the form of what it sends.

The checks run once, after all cases, if the system is reached by AS4. `checks` lists them. `faults` makes AS4 messages
with one fault each, and `conduct` sends them and notes the responses in the journal. `judge` works out each outcome
from the journal, and `kind` adds the outcomes to the certificate. `doctor` sends only the ping.
"""
