"""Enforces the limit on the size of a reply.

The limit is ahbcert's own, so a larger reply is no fault of the system.
"""

from __future__ import annotations

from contextlib import suppress

from ahbcert.adapters.interface import Reaction
from ahbcert.edifact.replies import LARGEST, MEGABYTE, UnreadableReplyError, gunzipped

HIGHEST = LARGEST // MEGABYTE
"""The highest limit that a user can set, in MB. The reader of replies takes no more."""


def is_over(data: bytes, limit: int) -> bool:
    """Whether the data is over the limit, as it is or once it is gunzipped."""
    with suppress(UnreadableReplyError):
        return len(data) > limit or len(gunzipped(data, limit + 1)) > limit
    return False


def refusal(limit: int) -> Reaction:
    hint = f"; the option max_reply raises it up to {HIGHEST}" if limit < HIGHEST * MEGABYTE else ""
    detail = f"The answer is over the limit of {limit / MEGABYTE:g} MB{hint}."
    return Reaction("unreachable", detail=detail, obstacle="too-large")


def within(reaction: Reaction, limit: int) -> Reaction:
    parts = (*reaction.replies, reaction.rewritten or b"")
    return refusal(limit) if any(is_over(part, limit) for part in parts) else reaction
