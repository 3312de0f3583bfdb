"""Lists the checks of the transport."""

OPENING, CLOSING = "valid-message", "valid-message-again"
