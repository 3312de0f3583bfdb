"""Reaches a system by AS4: the folder of keys, the client, the listener, and the adapter that joins them."""

from importlib.util import find_spec

from ahbcert.adapters.options import install_hint
from ahbcert.rulebook.errors import UsageError


def demand_as4() -> None:
    """Raises unless the extra `as4` is installed. Every module here but `evidence` needs it."""
    if missing := [name for name in ("cryptography", "lxml") if find_spec(name) is None]:
        raise UsageError(f"AS4 needs {' and '.join(missing)}. {install_hint('as4')}")
