"""Opens the channel that fits a system."""

from __future__ import annotations

from ahbcert.adapters.interface import Adapter
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.channel import Channel, Note, Tell
from ahbcert.conformance.exchange.delayed import Delayed
from ahbcert.conformance.exchange.immediate import Immediate


def ignore(_message: object) -> None:
    """Does nothing. It is the default for the callbacks `note` and `tell`."""


def connect(settings: Settings, note: Note = ignore, tell: Tell = ignore, adapter: Adapter | None = None) -> Channel:
    """Opens the adapter that the settings name, or the given one. Raises `UsageError` if it is set up wrongly."""
    adapter = adapter or settings.load_adapter()
    try:
        description = adapter.describe()
        adapter.open()
    except BaseException:
        adapter.close()
        raise
    kind = Delayed if description.answers_late and not description.calls_a_server else Immediate
    return kind(adapter, settings, note, tell)
