"""A file as people save it gives the clean file's bytes."""

import codecs
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_interchanges import MSCONS, ORDERS, UTILMD, edited, text_of, wire

from ahbcert.conformance.files.archives import File
from ahbcert.conformance.files.find import interchanges_in
from ahbcert.conformance.files.restore import restore, why_not_edifact

TEXT = text_of(ORDERS).replace("Testbüro Süd", "Büro?' UNB?+Süd??")
CLEAN = TEXT.encode("latin-1")
LINES = TEXT.replace("'", "'\n").replace("o?'\n", "o?'")


def wrapped(text, width, line_break):
    return line_break.join(text[at : at + width] for at in range(0, len(text), width)) + line_break


FORMS = {
    "LF": (LINES.encode("latin-1"), "line breaks"),
    "CRLF": (LINES.replace("\n", "\r\n").encode("latin-1"), "line breaks"),
    "CR": (LINES.replace("\n", "\r").encode("latin-1"), "line breaks"),
    "indented": (LINES.replace("\n", " \n\t  ").encode("latin-1"), "blank space"),
    "blank lines around": (b"\r\n\r\n" + CLEAN + b"\r\n\r\n", "at the start"),
    "end-of-file mark": (CLEAN + b"\r\n\x1a", "after segments"),
    "block padding": (CLEAN + bytes(100), "after segments"),
    "UTF-8": (TEXT.encode(), "UTF-8"),
    "UTF-8, decomposed": (unicodedata.normalize("NFD", TEXT).encode(), "UTF-8"),
    "UTF-8 with a mark": (LINES.encode("utf-8-sig"), "byte-order mark"),
    "a mark before Latin-1": (codecs.BOM_UTF8 + CLEAN, "byte-order mark"),
    "UTF-16": (LINES.replace("\n", "\r\n").encode("utf-16"), "UTF-16"),
    "UTF-16 BE": (codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"), "UTF-16"),
    "UTF-16 without a mark": (TEXT.encode("utf-16-le"), "UTF-16"),
    "UTF-32": (TEXT.encode("utf-32"), "UTF-32"),
    "typographic apostrophes": (TEXT.replace("'", "\u2019").encode(), "apostrophes"),
    "wrapped once": (wrapped(CLEAN, 256, b"\n"), "wrapped at 256"),
    "a segment a line, and wrapped": (
        "".join(wrapped(line, 25, "\n") for line in LINES.splitlines()).encode("latin-1"),
        "wrapped at 25",
    ),
}


@pytest.mark.parametrize(("data", "note"), FORMS.values(), ids=FORMS)
def test_a_saved_form_is_restored_with_a_note(data, note):
    assert not why_not_edifact(data)
    restored = restore(data)
    assert restored.interchanges == [CLEAN]
    assert any(note in found for found in restored.notes)


def test_wrapping_at_any_width_is_undone():
    for width in range(10, 133):
        for data in (wrapped(CLEAN, width, b"\r\n"), wrapped(TEXT.encode(), width, b"\n")):
            assert restore(data).interchanges == [CLEAN], width
        assert restore(wrapped(TEXT, width, "\n").encode()).interchanges == [CLEAN], width


OTHER_SEPARATORS = wire(UTILMD).translate(bytes.maketrans(b":+?'", b"|*#~"))
LINE_FEEDS = wire(MSCONS).replace(b"'", b"\n")
NO_RELEASE = b"UNA:+.  'UNB+a?'UNZ+1'"
WIRE_FORMS = [CLEAN, CLEAN[9:], OTHER_SEPARATORS, LINE_FEEDS, NO_RELEASE]


@pytest.mark.parametrize("data", WIRE_FORMS)
def test_a_clean_file_is_untouched(data):
    assert restore(data) == ([data], [], False)


@given(st.lists(st.sampled_from(WIRE_FORMS), min_size=2, max_size=4), st.sampled_from([b"", b"\n", b"\r\n\r\n"]))
def test_several_interchanges_come_apart(parts, between):
    assert restore(between.join(parts)).interchanges == parts


def test_concatenated_files_keep_their_marks():
    assert restore(TEXT.encode("utf-8-sig") * 2).interchanges == [CLEAN, CLEAN]


def test_concatenated_files_may_differ_in_their_encoding():
    assert restore(TEXT.encode() + CLEAN).interchanges == [CLEAN, CLEAN]


@pytest.mark.parametrize("data", [CLEAN, LINES.encode("latin-1")])
def test_a_lone_line_break_in_a_value_is_kept_and_named(data):
    restored = restore(data.replace(b"ORDER1", b"ORD\nER1"))
    assert restored.interchanges == [CLEAN.replace(b"ORDER1", b"ORD\nER1")]
    assert any("BGM+Z51+ORD" in note and "no fixed width" in note for note in restored.notes)


def test_a_character_outside_latin_1_stays_a_fault():
    restored = restore(text_of(edited(ORDERS, "Süd", "5 €")).encode())
    assert restored.interchanges == [wire(edited(ORDERS, "Süd", "5 \x1a"))]
    assert any("U+20AC" in note for note in restored.notes)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "empty"), (b" \r\n", "empty"), (b"UNBEKANNT", "starts with"), (b"Subject: x\n\n" + CLEAN, "before UNA")],
)
def test_other_files_are_told_apart(data, cause):
    assert cause in why_not_edifact(data)


def test_only_a_message_without_both_ends_of_the_envelope_is_bare():
    message = CLEAN[CLEAN.index(b"UNH") : CLEAN.index(b"UNZ")]
    forms = [message, CLEAN[:9] + message, message + b"UNZ+1+FILE1'", CLEAN[: CLEAN.index(b"UNZ")]]
    assert [interchanges_in(File("f", data))[0].bare for data in forms] == [True, True, False, False]
