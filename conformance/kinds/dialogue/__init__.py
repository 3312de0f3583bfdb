"""Dialogues: ahbcert sends a request, checks the system's business answer, and sends what follows from that answer.

`plan` makes only the first message of each dialogue. Several dialogues run side by side as a group, since only then can
a system mix their references up. `conduct` sends the messages in turn. `matching` works out which of our messages each
answer belongs to, and builds the next one. `answers` checks one answer, and `judge` gives each dialogue one outcome.

A refusal is no fault, since ahbcert does not know the system's master data. But only an agreement passes.
"""
