"""What goes wrong before any message is judged."""


class UsageError(Exception):
    """Bad input from the user. The text is one line that names the cause and what to try."""


class RulebookError(UsageError):
    """A rulebook's files cannot be read or do not fit together."""
