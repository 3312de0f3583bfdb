"""Puts into words why use cases did not pass, and what the operator can do about it."""

from __future__ import annotations

from collections.abc import Iterable

from ahbcert.reports.record.certificate import Certificate, Lack, Shortfall, UseCaseResult
from ahbcert.reports.record.journal import PROPERTIES
from ahbcert.reports.views.translation import Wording

LACKS: dict[Lack, tuple[str, str]] = {
    "never-taken": (
        "the system took no valid message, and refused them for their master data",
        "load the master data that `ahbcert world` lists, configure objects that it knows, or declare --format-only",
    ),
    "unsupported": (
        "the system answered that it does not support the messages",
        "check the adapter's address and options, or declare the use case with --unsupported",
    ),
    "set-up": (
        "the system refused the partner, the role or the test file",
        "configure its role and the partners that it knows, or declare the use case with --unsupported",
    ),
    "clock-behind": ("the system's clock is behind the date of the run", "give the day on its clock with --date"),
    "changing-master-data": (
        "the system refused master data that it took both before and after",
        "keep its master data unchanged during the run, or configure fresh objects",
    ),
    "unreadable-reply": (
        "a file in the reply folder cannot be read, and may be a missing reply",
        "have the system write each reply as a plain EDIFACT file",
    ),
    "not-delivered": (
        "messages did not reach the system",
        "check the connection and run again, or declare the use case with --unsupported",
    ),
    "silence": (
        "a reply did not come within the time-out",
        "raise --timeout, or agree on a wait with --wait, after which silence counts",
    ),
    "over-the-limit": ("the replies were too large to be read", "raise the adapter's option max_reply"),
    "not-written": (
        "the system did not write valid messages again",
        "make the adapter return what it writes, or stop declaring round-trips",
    ),
    "no-answer": (
        "a business answer that is due did not come",
        "raise the time-out, or stop declaring dialogues",
    ),
    "not-run": ("the run ended before its dialogues did", "go on with --resume"),
    "not-judged": (
        "cases of a planned check could not be judged",
        "see the reasons of the inconclusive cases, and run again",
    ),
}
"""Each with its reason and its remedy."""


def shortfall_in_words(shortfall: Shortfall, words: Wording) -> str:
    """Gives one shortfall of one use case."""
    why, remedy = map(words.label, LACKS[shortfall.reason])
    check = words.label(next(title for name, title in PROPERTIES.items() if name == shortfall.check))
    return words.label("{} ({}: {}). What to do: {}", why, check, words.counted(shortfall.cases, "case"), remedy)


def shortfalls_in_words(results: Iterable[UseCaseResult], words: Wording) -> list[str]:
    """Gives a sentence for each reason, which names all use cases that it holds back."""
    held_back: dict[Lack, dict[str, None]] = {}
    for result in results:
        for shortfall in result.shortfalls:
            held_back.setdefault(shortfall.reason, {})[result.id] = None
    return [
        words.label("in {}, {}. What to do: {}", named(names), *map(words.label, LACKS[reason]))
        for reason, names in held_back.items()
    ]


def gaps_in_words(certificate: Certificate, words: Wording) -> list[str]:
    """Gives the certificate's gaps in the language of a view. Those that stand for shortfalls are worded afresh."""
    stored = shortfalls_in_words(certificate.use_cases, Wording("en"))
    others = [words.said(gap) for gap in certificate.gaps if gap not in stored]
    return others + shortfalls_in_words(certificate.use_cases, words)


def named(use_cases: Iterable[str]) -> str:
    """Gives `FV2610/IFTSTA/21000, 21001, FV2610/ORDERS/17001`: each name in full only where the type changes."""
    names, last_type = [], ""
    for name in use_cases:
        kind, _, key = name.rpartition("/")
        names.append(key if kind == last_type else name)
        last_type = kind
    return ", ".join(names)
