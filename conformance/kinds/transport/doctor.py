"""Sends the ping for `ahbcert doctor`, and explains why it gets no sound receipt."""

from __future__ import annotations

from typing import NamedTuple

from ahbcert.adapters.as4.adapter import As4Adapter
from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.kinds.transport.conduct import Examiner
from ahbcert.conformance.kinds.transport.judge import answer_in_words
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.views.adapter_words import as_phrase
from ahbcert.rulebook.errors import UsageError


class Ping(NamedTuple):
    seen: list[str]
    problems: list[str]
    """The problems that keep any file from being delivered."""
    notes: list[str]


def try_ping(channel: Channel, case: CaseRecord) -> Ping:
    try:
        examiner = Examiner(channel, case)
    except UsageError as error:
        return Ping([], [as_phrase(str(error))], [])
    ping, notes = examiner.ping(), list[str]()
    seen: list[str] = [Phrase("AS4, the ping from {} to {}: {}", ping.sender, ping.recipient, answer_in_words(ping))]
    if ping.answer == "error":
        examiner.send_valid()
        if not examiner.problem:
            notes.append(Phrase("The gateway takes a file, but refuses the ping. A run will report that."))
    if examiner.problem:
        return Ping(seen, [as_phrase(examiner.problem)], [])
    if ping.flaw or ping.answer == "empty":
        notes.append(Phrase("A run will report the gateway's receipts. {}", as_phrase(ping.detail)))
    adapter = channel.adapter
    assert isinstance(adapter, As4Adapter)
    address, listener = adapter.keys.address_of(ping.sender) or "?", ", ".join(adapter.listens_on)
    seen.append(
        Phrase(
            "AS4, the replies to {}: they have to go to {}, and ahbcert listens on {}", ping.sender, address, listener
        )
    )
    if exposed := adapter.keys.exposed():
        notes.append(Phrase("Other users may read private keys such as {}. Give each the mode 600.", str(exposed[0])))
    if adapter.listens_on_loopback and channel.description.remote:
        notes.append(Phrase("ahbcert listens on loopback only. Unless a tunnel leads there, set the option listen."))
    return Ping(seen, [], notes)
