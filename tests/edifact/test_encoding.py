"""The encoding follows from the bytes by a fixed rule. Statistics about the content must never sway it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ahbcert.edifact.encoding import decode, decode_edifact

LATIN_1 = st.text(st.characters(codec="latin-1"), max_size=40)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", ["ÜNB", "ü ", 'name="Süd"\x1a', "5 € „zu groß“", "a\xa0=\xa01 ", "encoding=big5 ß"])
def test_short_and_odd_texts_come_back(text, encoding):
    assert decode(text.encode(encoding)).text == text


@given(LATIN_1)
def test_an_interchange_in_latin_1_is_never_taken_for_anything_else(content):
    text = f"UNB+UNOC:3+Süd {content}"
    assert decode_edifact(text.encode("latin-1")) == (text, "", False)


@given(LATIN_1)
def test_an_interchange_in_utf_8_is_always_recognised(content):
    text = f"UNB+UNOC:3+Süd {content}"
    assert decode_edifact(text.encode()) == (text, "UTF-8", False)


def test_a_byte_that_windows_1252_lacks_is_no_error():
    assert decode(b"S\xfcd\x81").text == "Süd\x81"
