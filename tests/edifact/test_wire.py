"""The reader and the writer, against each other, against pydifact, and on what other readers got wrong."""

from datetime import date

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pydifact.control import Characters
from pydifact.parser import Parser
from pydifact.segments import Segment as TheirSegment
from pydifact.serializer import Serializer

from ahbcert.edifact import NotEdifactError, Segment, Separators, Verbatim, read, write
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.reader import MANY_SEGMENTS
from ahbcert.edifact.writer import trimmed

pytestmark = pytest.mark.filterwarnings("ignore:::pydifact")

OPENING = Segment("UNB", [["UNOC", "3"], ["A", "500"], ["B", "500"], ["261116", "1000"], ["FILE1"]])
values = st.lists(st.sampled_from([*"?'+:.,|*#~ aZ0äÿ", "??", "UNA", "UNB"]), max_size=5).map("".join)
elements = st.lists(st.lists(values, min_size=1, max_size=4), max_size=4)
segments = st.lists(st.builds(Segment, st.sampled_from(["FTX", "NAD", "COM"]), elements), max_size=4)
tidy_segments = segments.map(lambda found: [trimmed(segment) for segment in found])
separators = st.permutations(":+?'|*#~").map(lambda c: Separators(c[0], c[1], ".", c[2], " ", c[3]))


def ours(segment):
    return trimmed(Segment(segment.tag, [[e] if isinstance(e, str) else list(e) or [""] for e in segment.elements]))


@given(segments, separators, st.sampled_from(["", "\n", "\r\n"]))
def test_what_is_written_is_read_back(body, chosen, line_break):
    found = read(write([OPENING, *body], chosen, line_break=line_break))
    assert (found.segments, found.separators, found.line_breaks) == ([OPENING, *body], chosen, bool(line_break))
    assert not (found.unterminated or found.stray_releases or found.foreign_characters)


@given(tidy_segments, separators)
def test_pydifact_reads_what_we_write(body, chosen):
    theirs = Parser().parse(write(body, chosen).decode("latin-1"))
    assert [ours(segment) for segment in theirs if segment.tag != "UNA"] == body


@given(tidy_segments, separators)
def test_we_read_what_pydifact_writes(body, chosen):
    theirs = [TheirSegment(s.tag, *[e[0] if len(e) == 1 else e for e in s.elements]) for s in body]
    text = Serializer(Characters.from_str("UNA" + "".join(chosen))).serialize(theirs, with_una_header=True)
    assert [trimmed(segment) for segment in read(text.encode("latin-1")).segments] == body


@given(st.lists(st.sampled_from("?'+:a\n"), max_size=14).map("".join))
@example("???'a")
def test_the_reader_agrees_with_reading_one_character_at_a_time(text):
    expected, rest = [[["UNB"], [""]]], list(text)
    while rest:
        character = rest.pop(0)
        if character == "?" and rest and rest[0] in "?'+:":
            expected[-1][-1][-1] += rest.pop(0)
        elif character == "'":
            expected.append([[""]])
        elif character == "+":
            expected[-1].append([""])
        elif character == ":":
            expected[-1][-1].append("")
        elif character != "\n" or expected[-1] != [[""]]:
            expected[-1][-1][-1] += character
    unterminated = expected[-1] != [[""]]
    found = read(f"UNB+{text}".encode())
    assert found.segments == [Segment(":".join(tag), rest) for tag, *rest in expected[: None if unterminated else -1]]
    assert found.unterminated == unterminated


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("FTX+a??'NAD+b'", [[["a?"]], [["b"]]]),
        ("FTX+a???'NAD+b'", [[["a?'NAD"], ["b"]]]),
        ("FTX+a????'NAD+b'", [[["a??"]], [["b"]]]),
        ("FTX+a??+b?+c??:d?:e'", [[["a?"], ["b+c?", "d:e"]]]),
        ("NAD+MS+1::293'", [[["MS"], ["1", "", "293"]]]),
        ("NAD+++:::x'", [[[""], [""], ["", "", "", "x"]]]),
        ("FTX+UNA?:?+.?? ?'+UNB?+UNOC'", [[["UNA:+.? '"], ["UNB+UNOC"]]]),
        ("FTX+UNA+UNB:UNZ'", [[["UNA"], ["UNB", "UNZ"]]]),
        ("QTY+220:1,5'", [[["220", "1,5"]]]),
    ],
)
@pytest.mark.parametrize("una", ["", "UNA:+.? '", "UNA:+,? '"])
def test_awkward_text(una, text, expected):
    found = read(f"{una}UNB+x'{text}".encode())
    assert [segment.elements for segment in found.segments[1:]] == expected
    assert (found.has_una, found.separators.decimal) == (bool(una), una[5:6] or ".")
    assert not (found.unterminated or found.stray_releases)


def test_a_release_character_at_the_end_of_the_file_is_kept_and_recorded():
    found = read(b"UNB+x'UNZ+1+A?")
    assert (found.segments[1].get(1), found.stray_releases, found.unterminated) == ("A?", [(1, 1, 0)], True)


def test_a_released_terminator_at_the_end_of_the_file_ends_nothing():
    found = read(b"UNB+x'UNZ+1+A?'")
    assert (found.segments[1].get(1), found.stray_releases, found.unterminated) == ("A'", [], True)


@pytest.mark.parametrize("line_break", ["\n", "\r\n"])
def test_a_release_character_before_a_line_break_releases_nothing_after_it(line_break):
    found = read(f"UNB+a?{line_break}'UNZ+1'".encode())
    assert found.segments == [Segment("UNB", [[f"a?{line_break}"]]), Segment("UNZ", [["1"]])]
    assert (found.stray_releases, found.foreign_characters, found.line_breaks) == ([(0, 0, 0)], True, False)


def test_a_space_as_release_character_means_that_there_is_none():
    found = read(b"UNA:+.  'UNB+a +b?+c?'UNZ+1'")
    assert found.segments == [Segment("UNB", [["a "], ["b?"], ["c?"]]), Segment("UNZ", [["1"]])]
    assert write(found.segments, found.separators) == b"UNA:+.  'UNB+a +b?+c?'UNZ+1'"


def test_a_line_feed_as_terminator():
    found = read(b"UNA:+.? \nUNB+it's\nUNZ+1\n")
    assert found.segments == [Segment("UNB", [["it's"]]), Segment("UNZ", [["1"]])]
    assert not (found.unterminated or found.foreign_characters or found.line_breaks)


@pytest.mark.parametrize("una", ["::.? '", ":+.+ '", ":+;? '", "a+.? '", ":+.?  ", ".+.? '"])
def test_unusable_separators_read_nothing(una):
    found = read(f"UNA{una}UNB+x'".encode())
    assert found.separators.defect() and not found.segments


@pytest.mark.parametrize(("data", "cause"), [(b"", "empty"), (b"UNA:+", "within UNA"), (b"<?xml", "'<\\?xml'")])
def test_what_is_not_edifact_is_refused_with_the_cause(data, cause):
    with pytest.raises(NotEdifactError, match=cause):
        read(data)


def test_nothing_is_repaired():
    data = b"UNA:+.? 'UNB+x++'UNH+1:'UNT+99+2'UNZ+7+y'"
    found = read(data)
    assert found.trailing_separators and write(found.segments) == data


def test_the_writer_leaves_verbatim_values_unescaped():
    assert write([Segment("FTX", [["a+b", Verbatim("a+b?")]])], una=False) == b"FTX+a?+b:a+b?'"


def test_a_large_file_is_read_like_a_small_one():
    part = b"QTY+220:1?+2::KWH++x'DTM+163:a?b'UNS'"
    small = read(b"UNB+UNOC:3'" + part)
    large = read(b"UNB+UNOC:3'" + part * (MANY_SEGMENTS // 3 + 1))
    assert large.segments == small.segments[:1] + small.segments[1:] * (MANY_SEGMENTS // 3 + 1)
    assert large.stray_releases == [(index, 0, 1) for index in range(2, len(large.segments), 3)]
    large.segments[1].elements[0][1] = "changed"
    assert large.segments[4] == small.segments[1]


@pytest.mark.parametrize(
    ("own", "named"), [("R123", "R123"), ("R123XXXXXXXXXXX", "R123XXXXXXXXXXX"), ("R123/..", "R123XXX"), ("", "R123")]
)
def test_a_file_is_named_by_its_own_reference(own, named):
    data = f"UNB+UNOC:3+1:500+2:500+261116:0800+{own}'UNH+1+ORDERS:D:09B:UN:1.4c'".encode()
    assert outline_of(data).file_name(date(2026, 11, 17), "R123") == f"ORDERS__1_2_20261116_{named}.txt"
