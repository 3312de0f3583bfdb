"""Cites the chapters that prescribe the reaction to each kind of fault.

The AHB or MIG of a use case says what is a fault. The chapters here say what a system has to do about it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ahbcert.checker.demands import Duty, Kind


@dataclass(frozen=True)
class Citation:
    document: str
    chapter: str


FESTLEGUNGEN = "Allgemeine Festlegungen 6.0a"
CONTRL_AHB = "CONTRL/APERAK AHB 2.3k"
APERAK_AHB = "APERAK AHB 1.1 (Konsultationsfassung)"


def cited(document: str, *chapters: str) -> tuple[Citation, ...]:
    return tuple(Citation(document, chapter) for chapter in chapters)


def chapters_by_document(citations: Iterable[Citation]) -> dict[str, str]:
    """Returns a dict from each document to the list of its chapters, such as `2, 3.1`."""
    chapters: dict[str, list[str]] = {}
    for citation in citations:
        chapters.setdefault(citation.document, []).append(citation.chapter)
    for own in chapters.values():
        own.sort(key=lambda chapter: [step.zfill(3) for step in chapter.split(".")])
    return {document: ", ".join(own) for document, own in chapters.items()}


def in_words(citations: Iterable[Citation], pattern: str = "{}, chapter {}") -> str:
    """Names each document once, with its chapters."""
    return "; ".join(pattern.format(*one) for one in chapters_by_document(citations).items())


_BY_LAYER = {"CONTRL": cited(CONTRL_AHB, "2"), "APERAK": cited(CONTRL_AHB, "3.1.2", "5.2")}
_NO_CONTRL = cited(CONTRL_AHB, "2", "2.2.2.1")
_CODE_LIST = cited(CONTRL_AHB, "4.1")
_VARIANTS = cited(CONTRL_AHB, "2.1")
_SERVICE_SEGMENTS = cited(FESTLEGUNGEN, "5")
_LAYOUT = cited(FESTLEGUNGEN, "4")
_NUMBERS = cited(FESTLEGUNGEN, "2.18")
_FILE_STRUCTURE = cited(FESTLEGUNGEN, "2.20")
_STATUS = cited(FESTLEGUNGEN, "6.2.2")

# These are cited in addition to the chapter on CONTRL or APERAK. A kind that is not listed fails no system.
BY_KIND: dict[Kind, tuple[Citation, ...]] = {
    Kind.SEPARATORS: _SERVICE_SEGMENTS,
    Kind.UNTERMINATED: _SERVICE_SEGMENTS,
    Kind.NO_MESSAGE: _CODE_LIST + _FILE_STRUCTURE,
    Kind.COUNT: _CODE_LIST,
    Kind.REFERENCE: _CODE_LIST,
    Kind.DUPLICATE: _CODE_LIST + _FILE_STRUCTURE,
    Kind.UNKNOWN_SEGMENT: _VARIANTS + _CODE_LIST,
    Kind.MISPLACED: _LAYOUT,
    Kind.UNKNOWN_QUALIFIER: _VARIANTS,
    Kind.MISSING: (),
    Kind.ABOVE_MAXIMUM: _CODE_LIST + _LAYOUT,
    Kind.EXTRA_ELEMENT: _VARIANTS + _CODE_LIST,
    Kind.EXTRA_COMPONENT: _VARIANTS + _CODE_LIST,
    Kind.NOT_USED: _VARIANTS,
    Kind.UNKNOWN_CODE: _VARIANTS,
    Kind.TOO_LONG: _CODE_LIST,
    Kind.TOO_SHORT: _CODE_LIST,
    Kind.CHARACTER_CLASS: _CODE_LIST,
    Kind.DECIMAL_MARK: _CODE_LIST + _NUMBERS,
    Kind.BARE_DECIMAL_MARK: _CODE_LIST,
    Kind.DATE_SHAPE: _VARIANTS,
    Kind.CHARACTER_SET: _CODE_LIST + _SERVICE_SEGMENTS,
    Kind.UNRELEASED: _SERVICE_SEGMENTS,
    Kind.CALENDAR: _SERVICE_SEGMENTS,
    Kind.CODE: cited(FESTLEGUNGEN, "6.3"),
    Kind.CODE_CONDITION: cited(FESTLEGUNGEN, "6.6"),
    Kind.PACKAGE_ABOVE: cited(FESTLEGUNGEN, "6.9.2"),
    Kind.PACKAGE_BELOW: cited(FESTLEGUNGEN, "6.9.2"),
    Kind.TOO_MANY: cited(FESTLEGUNGEN, "6.4.4"),
    Kind.TOO_FEW: cited(FESTLEGUNGEN, "6.4.4"),
    Kind.VALUE: cited(FESTLEGUNGEN, "6.4"),
    Kind.SURPLUS: _STATUS,
    Kind.FORBIDDEN: _STATUS,
}
# These chapters permit an awkward message. The key is a word in the name of its case.
_BY_FORM = {
    "una": _SERVICE_SEGMENTS,
    "separators": _SERVICE_SEGMENTS,
    "released": _SERVICE_SEGMENTS,
    "unoc": _SERVICE_SEGMENTS,
    "decimal": _NUMBERS,
    "variant": _LAYOUT,
    "repetitions": _LAYOUT,
    "longest": _LAYOUT,
    "messages": _FILE_STRUCTURE,
    "vorgaenge": _FILE_STRUCTURE,
}


def kind_of(path: str) -> Kind:
    """Reads the kind from a rule's path. A condition's number or name stands for `Kind.VALUE`."""
    steps = path.split("/")
    if steps[0] == "slip" and "released" in steps[1]:
        return Kind.UNRELEASED
    return next((Kind(step) for step in reversed(steps) if step in set(Kind)), Kind.VALUE)


def sources_of_reaction(path: str, duty: Duty, layer: str, *, is_faulty: bool) -> list[Citation]:
    """Returns the citations for the reaction to the rule at `path`, and none for what is only observed."""
    if duty == "observe":
        return []
    if duty == "accept" and is_faulty:
        return list(cited(CONTRL_AHB, "3.1.2"))
    if duty == "accept":
        words = path.split("/")[1].split("-") if path.startswith("awkward/") else []
        return list(dict.fromkeys([*cited(CONTRL_AHB, "2", "3"), *(c for w in words for c in _BY_FORM.get(w, ()))]))
    is_envelope = path.startswith(("UNA", "UNB", "UNZ"))
    # Without a layer, either no CONTRL can be built, or only a validator has to reject the fault.
    general = _BY_LAYER.get(layer) or (_NO_CONTRL if is_envelope else _STATUS)
    kind = kind_of(path)
    own = _STATUS if (kind, layer) == (Kind.MISSING, "APERAK") else BY_KIND.get(kind, ())
    return list(dict.fromkeys([*general, *own, *(_SERVICE_SEGMENTS if is_envelope else ())]))
