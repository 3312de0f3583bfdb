"""Converters that each misread one form of real traffic without crashing, for `python:misreading_converters:NAME`.

They share a reader and a writer of their own, so that they do not depend on the code that makes the cases.
"""

import re
from itertools import groupby


def converter(function):
    function.capabilities = ("round-trips", "no-validation")
    return function


def parsed(data):
    """Returns the decimal mark, and each segment as a list of elements, of which the first is the tag."""
    text = data.decode("latin-1")
    una, text = (text[3:9], text[9:]) if text.startswith("UNA") else (":+.? '", text)
    component, element, mark, release, _, terminator = una
    segments, characters = [[[""]]], iter(text)
    for character in characters:
        if character == terminator:
            segments.append([[""]])
        elif character == element:
            segments[-1].append([""])
        elif character == component:
            segments[-1][-1].append("")
        else:
            segments[-1][-1][-1] += next(characters) if character == release else character
    return mark, segments[:-1]


def written(mark, segments):
    """Counts segments and messages anew, as a converter does."""
    start = messages = 0
    for at, segment in enumerate(segments):
        if tag(segment) == "UNH":
            start, messages = at, messages + 1
        elif tag(segment) in ("UNT", "UNZ"):
            segment[1] = [str(at - start + 1 if tag(segment) == "UNT" else messages)]
    lines = ("+".join(":".join(re.sub("[+:'?]", r"?\g<0>", v) for v in e) for e in segment) for segment in segments)
    return (f"UNA:+{mark}? '" + "".join(f"{line}'" for line in lines)).encode("latin-1")


def tag(segment):
    return segment[0][0]


def of_segments(change):
    def rewrite(data):
        mark, segments = parsed(data)
        return written(mark, change(segments) or segments)

    return converter(rewrite)


def of_values(change):
    """The envelope stays, so that the damage shows in the content alone."""
    return of_segments(
        lambda segments: [
            one if tag(one).startswith("UN") else [one[0], *([change(value) for value in e] for e in one[1:])]
            for one in segments
        ]
    )


def tagged(segments, name):
    return [segment for segment in segments if tag(segment) == name]


sound = of_segments(lambda _: None)


@converter
def normalises_the_comma(data):
    """It is sound too: it declares the point, and writes each number with it."""
    mark, segments = parsed(data)
    for segment in segments:
        if tag(segment) in ("QTY", "MOA", "PRI", "PCD", "RNG"):
            segment[1:] = [[value.replace(mark, ".") for value in element] for element in segment[1:]]
    return written(".", segments)


@converter
def ignores_the_declared_comma(data):
    return written(".", parsed(data)[1])


@converter
def replaces_every_comma(data):
    return sound(data.replace(b",", b".") if data.startswith(b"UNA:+,") else data)


cuts_a_number_at_the_comma = of_values(
    lambda value: value.partition(",")[0] if re.fullmatch(r"\d+,\d+", value) else value
)


@of_segments
def takes_a_numeric_reference_for_the_count(segments):
    for trailer in tagged(segments, "UNT"):
        trailer[2] = trailer[1] if trailer[2][0].isdecimal() else trailer[2]


@of_segments
def reads_a_numeric_document_number_as_an_integer(segments):
    for segment in tagged(segments, "BGM"):
        segment[2] = [str(int(segment[2][0]))] if segment[2][0].isdecimal() else segment[2]


@of_segments
def loses_zeros_after_the_mark_in_a_load_profile(segments):
    for segment in tagged(segments, "QTY"):
        segment[1][1] = re.sub(r"(?<=[.,])0+(?=[1-9]\d?$)", "", segment[1][1]) if len(segments) > 99 else segment[1][1]


@of_segments
def keeps_ten_messages(segments):
    starts = [at for at, segment in enumerate(segments) if tag(segment) == "UNH"]
    return [*segments[: starts[10]], segments[-1]] if starts[10:] else segments


def like_the_first(name, element, component, only=lambda _: True):
    """Returns a converter that has room for one such value in a file."""

    def change(segments):
        found = list(filter(only, tagged(segments, name)))
        for segment in found:
            segment[element][component] = found[0][element][component]

    return of_segments(change)


knows_one_location = like_the_first("LOC", 2, 0, lambda segment: segment[1] == ["172"] and segment[2:])
knows_one_obis_code = like_the_first("PIA", 2, 0)
knows_one_value_status = like_the_first("QTY", 1, 0)
knows_one_pruefidentifikator = like_the_first("RFF", 1, 1, lambda segment: segment[1][0] == "Z13")


@of_segments
def keeps_one_error_of_a_segment(segments):
    return [one for name, run in groupby(segments, tag) for one in list(run)[: 1 if name == "UCD" else None]]


@of_segments
def gives_each_position_as_many_prices_as_the_one_before_at_most(segments):
    kept, prices, most = [], 0, float("inf")
    for segment in segments:
        if tag(segment) == "LIN":
            prices, most = 0, prices or most
        prices += tag(segment) == "PRI"
        if tag(segment) not in ("PRI", "RNG") or prices <= most:
            kept.append(segment)
    return kept


strips_a_leading_plus = of_values(lambda value: re.sub(r"^\+(?=\D)", "", value))
strips_a_trailing_colon = of_values(lambda value: value.rstrip(":"))
strips_a_trailing_apostrophe = of_values(lambda value: value.rstrip("'"))
shortens_a_run_of_question_marks = of_values(lambda value: value.replace("???", "?"))
shortens_a_run_of_pluses = of_values(lambda value: value.replace("++", "+"))
removes_una_everywhere = of_values(lambda value: value.replace("UNA", ""))
ends_a_value_at_a_quoted_trailer = of_values(lambda value: value.partition("'UNT+")[0])


@converter
def counts_messages_by_their_tag(data):
    return re.sub(rb"'UNZ\+\d+\+(?=\w+'$)", b"'UNZ+%d+" % sound(data).count(b"UNH+"), sound(data))
