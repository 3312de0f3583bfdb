"""Puts service characters, service tags and whole segments into values, and makes faults of characters outside UNOC."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ahbcert.checker.demands import Kind
from ahbcert.edifact import Segment, write
from ahbcert.edifact.phrase import Phrase
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import PLACEHOLDER, Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.edits import changed
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.shapes.free_values import FreeValue, small_draft_with_texts
from ahbcert.strategies.shapes.self_check import awkward_case

_LONGEST_IN_THE_ENVELOPE = 14
_SERVICE_CHARACTERS = {"plus": "+", "colon": ":", "apostrophe": "'", "question-mark": "?"}
_SERVICE_TAGS = ("UNA", "UNB", "UNH", "UNT", "UNZ")
_QUOTED = {
    "header": ("UNA:+.? 'UNB+UNOC:3", "UNA:+.? 'UNB+UNOC:3+1:14+2:14+200101:0000+1'UNH+1+ORDERS:D:09B:UN:1.0'"),
    "body": ("'RFF+Z13:1'IDE+24+1", "DTM+92:202001010000?+01:303'RFF+Z13:99999'IDE+24+1'UNS+S'NAD+MS+1::9'"),
    "trailer": ("'UNT+2+1'UNZ+1+1'", "'UNT+2+1'UNH+2+ORDERS:D:09B:UN:1.0'UNT+2+2'UNZ+2+1'"),
}
"""Segments to quote in a value. Each has a short text that fits beside a document number, and a long one."""
_OUTSIDE_UNOC = {
    "null": ("\x00", Phrase("a null byte")),
    "tab": ("\t", Phrase("a tab")),
    "line-feed": ("\n", Phrase("a line feed")),
    "carriage-return": ("\r", Phrase("a carriage return")),
    "delete": ("\x7f", Phrase("the byte 0x7F")),
    "windows-1252": ("\x80", Phrase("the euro sign of Windows-1252")),
    "utf-8": ("\xc3\x9f", Phrase("a sharp s in UTF-8")),
}
"""Characters that UNOC lacks. The case for the rule `character-set` stands for all other control bytes, with 0x01."""


@dataclass(frozen=True)
class _Form:
    """What a value starts with, holds in its middle and ends with."""

    name: str
    about: str
    start: str = ""
    middle: str = ""
    end: str = ""
    long_end: str = ""
    """The text to use in place of `end` where the element has room for it."""
    has_una: bool = True

    def around(self, core: str, room: int) -> str:
        """Returns `core` with as much of the start, middle and end as fits. The end stays longest, as parsers fail
        there.
        """
        ends = filter(None, (self.long_end, self.end))
        starts = (f"{self.start}{core}{self.middle}B" if self.middle else "", f"{self.start}{core}", core)
        fitting = (start + end for end in ends for start in starts if start and len(start + end) <= room)
        return next(fitting, f"{core}{self.end}"[:room])


def _forms() -> Iterator[_Form]:
    for name, one in _SERVICE_CHARACTERS.items():
        yield _Form(f"service-characters/{name}", Phrase("values start with, hold and end with {}", one), one, one, one)
        about = Phrase("values start with, hold and end with a run of {}", one)
        yield _Form(f"service-characters/{name}-run", about, one * 2, f"{one * 3}A{one * 2}", one * 3)
    about = Phrase("values start with, hold and end with runs of different service characters")
    yield _Form("service-characters/mixed-runs", about, "?'", "?+?:??'+:", "??'")
    for tag in _SERVICE_TAGS:
        about, others = Phrase("values start and end with {}", tag), "".join(one for one in _SERVICE_TAGS if one != tag)
        yield _Form(f"service-tags/{tag}", about, tag, others, tag)
    about = Phrase("a file without UNA has values that end with UNA")
    yield _Form("no-una/UNA-in-values", about, end="UNA", long_end="LAGUNA", has_una=False)
    for name, (short, long) in _QUOTED.items():
        about = Phrase("values quote segments such as {}", short)
        yield _Form(f"quoted-segments/{name}", about, end=short, long_end=long)


def character_cases(factory: Factory) -> Iterator[Case]:
    draft, values = small_draft_with_texts(factory)
    plain = factory.segments(draft)
    for form in _forms():
        data = write(_in_every_value(form, plain, values), una=form.has_una)
        yield awkward_case(factory, form.name, form.about, draft, data)
    yield from _in_the_file_reference(factory)
    yield from _outside_unoc(factory, draft, values)


def _in_every_value(form: _Form, segments: list[Segment], values: list[FreeValue]) -> list[Segment]:
    """Puts the form into all free values, and into the message reference.

    That reference stands before an element separator in UNH, and before the terminator in UNT.
    """
    others = [one for one in values if one.sort != "own number"]
    bare = others[1::3] if len(form.end) <= len("UNA") else []
    for one in values:
        core = one.value if one.sort == "own number" else "A"
        segments = one.put(segments, form.end if one in bare else form.around(core, one.slot.longest))
    reference = form.around(PLACEHOLDER, _LONGEST_IN_THE_ENVELOPE)
    return changed(changed(segments, 1, 0, 0, reference), -2, 1, 0, reference)


def _in_the_file_reference(factory: Factory) -> Iterator[Case]:
    """Yields separate cases for UNB 0020, because every reply has to repeat it (Allgemeine Festlegungen 5)."""
    if factory.segments(factory.smallest)[1].get(2):
        return  # UNH 0068 of a split list names the file's reference too
    for name, about, reference in (
        ("service-characters", Phrase("the file's reference holds released separators"), f"+{PLACEHOLDER}:'?"),
        ("service-tag", Phrase("the file's reference ends with UNZ"), f"{PLACEHOLDER}UNZ"),
    ):
        segments = changed(changed(factory.segments(factory.smallest), 0, 4, 0, reference), -1, 1, 0, reference)
        yield awkward_case(factory, f"file-reference/{name}", about, factory.smallest, write(segments))


def _outside_unoc(factory: Factory, draft: Draft, values: list[FreeValue]) -> Iterator[Case]:
    """Yields a fault for each character. It stands inside a text if there is one, so it cannot pass for padding."""
    host = min(values, key=lambda one: one.sort != "text", default=None)
    if host is None:
        return
    node = next(item.node for item in draft.tree.items() if item.index == host.index)
    path = f"{node.place}/{host.slot.key}/{Kind.CHARACTER_SET}"
    for name, (character, words) in _OUTSIDE_UNOC.items():
        value = f"{host.value[: host.slot.longest - len(character) - 1]}{character}X"
        case = factory.faulty(path, draft, write(host.put(factory.segments(draft), value)), name=f"{path}/{name}")
        if case is None:
            raise SuiteError(f"{factory.use_case.id}/{path}/{name} fails its self-check: it does not break its rule")
        about = Phrase("{} holds {}, which UNOC lacks", f"{node.tag} DE{host.slot.id}", words)
        yield replace(case, about=about)
